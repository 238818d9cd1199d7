# Rewrites NAMESPACE and man/ from the roxygen comments. It needs no compiled code.
roxygen2::roxygenise(load_code = "source")
