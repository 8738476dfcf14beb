"""What the add-in runs in Python. Installed add-ins call `serve` by this name, so it can never move."""

import os

_FOLDERS = ("TEMP", "TMP", "USERPROFILE", "APPDATA", "LOCALAPPDATA")


def serve(class_id: str) -> None:
    """Answer Excel's calls until it ends."""
    _restore_folders()
    from xlwings import com_server  # It writes to the temporary folder as it loads.

    com_server.serve(class_id)


def _restore_folders() -> None:
    """The xlwings DLL passes the environment on in the code page, which garbles a user's name in another alphabet."""
    garbled = [name for name in _FOLDERS if not os.path.isdir(os.environ.get(name, ""))]
    if garbled:
        import win32api
        import win32profile
        import win32security

        access = win32security.TOKEN_QUERY | win32security.TOKEN_DUPLICATE
        user = win32security.OpenProcessToken(win32api.GetCurrentProcess(), access)
        settings = win32profile.CreateEnvironmentBlock(user, False)
        os.environ.update({name: settings[name] for name in garbled if name in settings})
