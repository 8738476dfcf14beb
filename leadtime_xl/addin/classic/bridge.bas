' Sends a call to Python through the xlwings library. `leadtime-xl install` writes this module anew.
Option Explicit
Option Private Module

#If Win64 Then
    Private Const LIBRARY_NAME As String = "$library64"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "$library64" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#Else
    Private Const LIBRARY_NAME As String = "$library32"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "$library32" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#End If
Private Declare PtrSafe Function LoadLibrary Lib "kernel32" Alias "LoadLibraryA" (ByVal path As String) As LongPtr

Private Const LONG_RANGE As Long = $long_range
Private Const RETRY_SECONDS As Long = 30

Private failure As String
Private retryAt As Date

Public Function LeadtimeResult(ByVal functionName As String, ByVal arguments As Variant) As Variant
    LeadtimeResult = WithErrorValues(XLPy().CallUDF("$module", functionName, CellValues(arguments)))
End Function

' The Python server, started if need be. A start can take two minutes to fail, so the
' other cells of the same recalculation are told of the failure and do not try again.
Private Function XLPy() As Object
    Dim server As Variant
    If Now >= retryAt Then
        If LoadLibrary($folder & "\" & LIBRARY_NAME) = 0 Then
            failure = LIBRARY_NAME & " is missing or blocked."
        ElseIf XLPyDLLActivateAuto(server, $command, 1) <> 0 Then
            failure = "Python did not start. " & server
        Else
            Set XLPy = server
            Exit Function
        End If
        retryAt = DateAdd("s", RETRY_SECONDS, Now)
    End If
    Err.Raise 1000, Description:=failure
End Function

' Value2, because Value rounds a cell that is formatted as currency to four decimals.
Private Function CellValues(ByVal arguments As Variant) As Variant
    Dim values() As Variant, index As Long, height As Long
    height = RowsToRead(arguments)
    ReDim values(0 To UBound(arguments))
    For index = 0 To UBound(arguments)
        If Not IsObject(arguments(index)) Then
            values(index) = arguments(index)
        ElseIf arguments(index).Areas.Count > 1 Then
            values(index) = CVErr(xlErrRef)
        ElseIf arguments(index).Rows.Count > height Then
            values(index) = arguments(index).Resize(height).Value2
        Else
            values(index) = arguments(index).Value2
        End If
    Next index
    CellValues = values
End Function

' Whole columns are all cut to one height, below their last used row, and not sent as a million rows.
Private Function RowsToRead(ByVal arguments As Variant) As Long
    Dim index As Long, height As Long, used As Range
    RowsToRead = LONG_RANGE
    For index = 0 To UBound(arguments)
        If IsObject(arguments(index)) Then
            If arguments(index).Rows.Count > LONG_RANGE Then
                Set used = arguments(index).Worksheet.UsedRange
                height = used.Row + used.Rows.Count - arguments(index).Row
                If height > RowsToRead Then RowsToRead = height
            End If
        End If
    Next index
End Function

' xlwings returns a single value, a flat array for one row, or a table.
Private Function WithErrorValues(ByVal result As Variant) As Variant
    Dim down As Long, across As Long
    If Not IsArray(result) Then
        result = CellValue(result)
    ElseIf IsTable(result) Then
        For down = LBound(result, 1) To UBound(result, 1)
            For across = LBound(result, 2) To UBound(result, 2)
                result(down, across) = CellValue(result(down, across))
            Next across
        Next down
    Else
        For across = LBound(result) To UBound(result)
            result(across) = CellValue(result(across))
        Next across
    End If
    WithErrorValues = result
End Function

Private Function IsTable(ByRef values As Variant) As Boolean
    On Error GoTo flat
    IsTable = UBound(values, 2) >= LBound(values, 2)
    Exit Function
flat:
    IsTable = False
End Function

Private Function CellValue(ByVal value As Variant) As Variant
    CellValue = value
    If VarType(value) = vbString Then
        If value = "$value_error" Then CellValue = CVErr(xlErrValue)
        If value = "$num_error" Then CellValue = CVErr(xlErrNum)
    End If
End Function
