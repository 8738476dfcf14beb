' Where the leadtime_xl add-in is absent, reaches the server of xlwings' own add-in, with that one's settings.
Option Explicit
Option Private Module

Private Const RETRY_MINUTES As Long = 3

Private retryAt As Date

' Application.Run would look for a file to open if the add-in were not loaded.
Public Function IsLoaded(ByVal fileName As String) As Boolean
    On Error GoTo absent
    IsLoaded = Workbooks(fileName).Name <> ""
    Exit Function
absent:
    IsLoaded = False
End Function

' A start can take two minutes to fail, and an error in another project may never come back here.
' So the pause that spares the other cells is set first, and lifted if all goes well.
Public Function XlwingsServer() As Object
    #If Mac Then
        Err.Raise 1000
    #End If
    If Now < retryAt Or Not IsLoaded("xlwings.xlam") Then Err.Raise 1000
    retryAt = DateAdd("n", RETRY_MINUTES, Now)
    Set XlwingsServer = Application.Run("'xlwings.xlam'!XLPy")
    retryAt = 0
End Function
