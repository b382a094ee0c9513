"""The program's name and version."""


def program_title() -> str:
    """The name with the version, which a checkout that is not installed lacks."""
    from importlib import metadata

    try:
        return f"Timbre Explorer {metadata.version('timbre-explorer')}"
    except metadata.PackageNotFoundError:
        return "Timbre Explorer"
