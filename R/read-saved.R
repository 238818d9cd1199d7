# Bandwidths that an earlier release saved.

#' @param x A bandwidth or its summary, of any format.
#' @return It in today's.
#' @noRd
current_bandwidth <- function(x) {
  if (!needs_migration(x)) {
    return(x)
  }
  columns <- x[["columns"]] %||% plain_schema(nrow(x$H))$columns
  x$schema <- current_schema(x[["schema"]] %||% new_schema(rownames(x$H), columns, x[["domain"]]))
  x[c("columns", "domain", "format")] <- NULL
  with_field(x, "format", saved_format)
}

# Earlier domains lack some fields.
current_schema <- function(schema) {
  with_domain(schema, if (!is.null(schema$domain)) do.call(new_domain, schema$domain))
}
