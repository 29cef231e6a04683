"""The admin's frame. A `Page` shows a model and never saves it. An `Action` is a form that calls a service."""
