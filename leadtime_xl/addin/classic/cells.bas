' Sends the values of cells to the xlwings server, and turns the error texts in its answer into error values.
Option Explicit
Option Private Module

Private Const LONG_RANGE As Long = $long_range
Private Const MOST_FORMATS_READ As Long = 2000

Public Function LeadtimeResult(ByVal functionName As String, ByVal arguments As Variant) As Variant
    LeadtimeResult = WithErrorValues(XlwingsServer().CallUDF("$module", functionName, CellValues(arguments)))
End Function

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
            values(index) = RangeValues(arguments(index).Resize(height))
        Else
            values(index) = RangeValues(arguments(index))
        End If
    Next index
    CellValues = values
End Function

' Value2, because Value rounds a cell that is formatted as currency to four decimals. But a date
' must stay a date, so that it can be refused where a number is expected.
Private Function RangeValues(ByVal block As Range) As Variant
    Dim values As Variant, typed As Variant, down As Long, across As Long, isSmall As Boolean
    values = block.Value2
    On Error GoTo done  ' Value overflows on a huge number that is formatted as currency or a date.
    If block.NumberFormat & "" = "General" Then GoTo done  ' It is Null if the cells differ.
    typed = block.Value
    If Not IsArray(values) Then
        If VarType(typed) = vbDate Or ShowsTime(block, values) Then values = CDate(typed)
    Else
        isSmall = UBound(values, 1) * UBound(values, 2) <= MOST_FORMATS_READ
        For down = 1 To UBound(values, 1)
            For across = 1 To UBound(values, 2)
                If VarType(typed(down, across)) = vbDate Then
                    values(down, across) = typed(down, across)
                ElseIf isSmall Then
                    If ShowsTime(block.Cells(down, across), values(down, across)) Then values(down, across) = CDate(values(down, across))
                End If
            Next across
        Next down
    End If
done:
    RangeValues = values
End Function

' Value may give 5:00 as a plain number. Each cell's format takes a call to Excel, so a long history is spared this.
Private Function ShowsTime(ByVal cell As Range, ByVal value As Variant) As Boolean
    If VarType(value) = vbDouble Then ShowsTime = InStr(cell.NumberFormat, "h:m") > 0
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
