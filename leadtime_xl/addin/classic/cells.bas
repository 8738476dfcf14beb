' Sends the values of cells to the xlwings server, and turns the error texts in its answer into error values.
Option Explicit
Option Private Module

Private Const LONG_RANGE As Long = $long_range

Public Function LeadtimeResult(ByVal functionName As String, ByVal arguments As Variant) As Variant
    LeadtimeResult = WithErrorValues(XlwingsServer().CallUDF("$module", functionName, CellValues(arguments)))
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
