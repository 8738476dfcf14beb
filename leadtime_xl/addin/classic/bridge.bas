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
' The wide calls, because a user's folder may have letters outside the code page.
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal path As LongPtr) As LongPtr
Private Declare PtrSafe Function GetCurrentDirectoryW Lib "kernel32" (ByVal size As Long, ByVal path As LongPtr) As Long
Private Declare PtrSafe Function SetCurrentDirectoryW Lib "kernel32" (ByVal path As LongPtr) As Long

Private Const START_SERVER As Long = 1
Private Const END_SERVER As Long = -1
Private Const LONGEST_PATH As Long = 32767
Private Const RETRY_SECONDS As Long = 30

Private server As Object
Private starts As Long
Private failure As String
Private retryAt As Date

' The Python server, started if need be. A start can take two minutes to fail, so the
' other cells of the same recalculation are told of the failure and do not try again.
Public Function XlwingsServer() As Object
    If Not ServerAnswers() Then
        If Now >= retryAt Then StartServer
        If server Is Nothing Then Err.Raise 1000, Description:=failure
    End If
    Set XlwingsServer = server
End Function

Private Function ServerAnswers() As Boolean
    If server Is Nothing Then Exit Function
    On Error GoTo gone
    ServerAnswers = server.Bool(True)
    Exit Function
gone:
    ServerAnswers = False
End Function

' Python is started from its own folder. It would keep Excel's current folder from being renamed or
' deleted, and the library cannot pass on a path with letters outside the code page.
Private Sub StartServer()
    Dim result As Variant, library As String, pythonFolder As String, excelFolder As String
    library = $library_folder & "\" & LIBRARY_NAME
    pythonFolder = $python_folder
    If Not server Is Nothing Then XLPyDLLActivateAuto result, PythonCommand(), END_SERVER
    Set server = Nothing
    starts = starts + 1

    excelFolder = String(LONGEST_PATH, vbNullChar)
    GetCurrentDirectoryW LONGEST_PATH, StrPtr(excelFolder)
    If LoadLibraryW(StrPtr(library)) = 0 Then
        failure = LIBRARY_NAME & " is missing or blocked."
    ElseIf SetCurrentDirectoryW(StrPtr(pythonFolder)) = 0 Then
        failure = "Python is no longer in " & pythonFolder & "."
    ElseIf XLPyDLLActivateAuto(result, PythonCommand(), START_SERVER) <> 0 Then
        failure = "Python did not start. " & result
    Else
        Set server = result
    End If
    SetCurrentDirectoryW StrPtr(excelFolder)
    If server Is Nothing Then retryAt = DateAdd("s", RETRY_SECONDS, Now)
End Sub

' The library keeps a server for each command, even a dead one. So each start has a number, which Python ignores.
Private Function PythonCommand() As String
    PythonCommand = $command & " " & starts
End Function
