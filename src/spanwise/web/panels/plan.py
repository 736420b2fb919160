from spanwise.web.view import View


def panel(view: View) -> None:
    pass
