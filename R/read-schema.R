# What the columns are. It is built once, from all rows, and every later input is read through it.

#' @param names NULL, or a string for each column.
#' @param columns List: a record for each column, from column_record().
#' @param domain NULL for the whole of space, or a result of new_domain().
#' @return A list of those, and the number of columns `d`.
#' @noRd
new_schema <- function(names, columns, domain = NULL) {
  list(names = names, d = length(columns), columns = columns, domain = domain)
}

plain_schema <- function(d, names = NULL) new_schema(names, rep(list(plain_column), d))

with_domain <- function(schema, domain) new_schema(schema$names, schema$columns, domain)

schema_of_columns <- function(schema, columns) {
  new_schema(
    variable_names(schema$names, schema$d)[columns], schema$columns[columns],
    domain_of_columns(schema$domain, columns)
  )
}

without_edges <- function(schema) {
  domain <- new_domain(rep(NA_real_, schema$d))
  domain[c("masses", "hidden")] <- list(schema$domain$masses, schema$domain$hidden)
  with_domain(schema, domain)
}

without_window <- function(schema) {
  if (has_window(schema$domain)) with_domain(schema, NULL) else schema
}
