' Starts Python through the xlwings library. `leadtime-xl install` writes this module anew.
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

Private Const RETRY_SECONDS As Long = 30

Private failure As String
Private retryAt As Date

' The Python server, started if need be. A start can take two minutes to fail, so the
' other cells of the same recalculation are told of the failure and do not try again.
Public Function XlwingsServer() As Object
    Dim server As Variant
    If Now >= retryAt Then
        If LoadLibrary($folder & "\" & LIBRARY_NAME) = 0 Then
            failure = LIBRARY_NAME & " is missing or blocked."
        ElseIf XLPyDLLActivateAuto(server, $command, 1) <> 0 Then
            failure = "Python did not start. " & server
        Else
            Set XlwingsServer = server
            Exit Function
        End If
        retryAt = DateAdd("s", RETRY_SECONDS, Now)
    End If
    Err.Raise 1000, Description:=failure
End Function
