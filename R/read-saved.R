# Bandwidths that an earlier release saved.

#' @param x A bandwidth or its summary, of any format.
#' @return It in today's.
#' @noRd
current_bandwidth <- function(x) {
  if (!needs_migration(x)) {
    return(x)
  }
  columns <- x[["columns"]] %||% plain_schema(nrow(x$H))$columns
  x$schema <- new_schema(rownames(x$H), columns, current_domain(x[["domain"]]))
  x[c("columns", "domain", "format")] <- NULL
  with_field(x, "format", saved_format)
}

# Format 2 left out the fields that a domain had no use for.
current_domain <- function(domain) if (!is.null(domain)) do.call(new_domain, domain)
