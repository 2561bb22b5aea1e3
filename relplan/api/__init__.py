"""The functions behind the commands. Users reach them through `relplan` itself."""
