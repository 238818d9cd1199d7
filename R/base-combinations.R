# The options that do not combine. The checks, kde_auto() and the help all read this one table.
#
# What a call uses is described by terms. Most are the name of an argument that was given; the
# others are in `term_labels`. options_in_use() and data_in_use() find a call's terms.

#' A row of the table: none of the `options` goes with any of the `obstacles`
#' @param options,obstacles Strings: terms.
#' @param way_out String: the error's last line.
#' @noRd
new_refusal <- function(options, obstacles, way_out) {
  list(options = options, obstacles = obstacles, way_out = way_out)
}

# Where several rows apply, the error is the first one's.
refusals <- list(
  new_refusal(c("bounds", "trans"), "own_period", "Give it NA in `trans`, and infinite `bounds`."),
  new_refusal("bounds", c("window", "crs"), "Let a `window` alone say where the rows can lie."),
  new_refusal(c("period", "trans"), c("window", "crs"), "Leave it out."),
  new_refusal(c("masses", "cliffs"), "own_period", "Give them for the other columns alone."),
  new_refusal(c("masses", "step", "cliffs"), c("window", "crs"), "Leave it out."),
  new_refusal("cliffs", "deriv", "Give them as `bounds`."),
  new_refusal("masses", "comparison", "Leave them out: the test is valid without."),
  new_refusal("counts", c("serial", "time"), "Give each row as often as it counts, in order."),
  new_refusal("counts", "parts", "Bind the parts, or give the counts as `weights`."),
  new_refusal("window", "not_planar", "Keep the two coordinates; sf::st_zm() drops a height."),
  new_refusal(
    c("window", "deriv", "not_planar", "oblong", "binned"), "sphere",
    "With `crs = \"auto\"` it stays in an equal-area projection."
  ),
  new_refusal("comparison", "deriv", "Use `deriv = 0`."),
  new_refusal(c("trans", "window", "edge"), "higher_deriv", "Use a `deriv` of at most 2."),
  new_refusal("trans", "binned_deriv", "Leave the engine to kernband."),
  new_refusal(
    c("window", "debias", "edge", "adapt", "masses", "step", "cliffs"), "binned",
    "Leave the engine to kernband."
  ),
  new_refusal("by", "parts", "Bind the parts, or estimate each group from partitions of its own."),
  new_refusal(c("serial", "time"), "parts", "Bind the parts, in order."),
  new_refusal("chains", "parts", "Bind the draws; or thin them in `read`, and return a matrix."),
  new_refusal("crs", "large_parts", "Project them in `read`, with sf::st_transform()."),
  new_refusal(c("period", "trans"), "large_parts", "Transform them in `read`, or pass a sample."),
  new_refusal(
    c("window", "debias", "edge", "adapt", "masses", "cliffs"), "large_parts",
    "Pass a sample of them."
  ),
  new_refusal("bounded_criterion", "large_parts", "Pass a sample of the rows.")
)

# How messages and the help name the terms that mean more than "this argument was given".
term_labels <- c(
  edge = "`edge = \"linear\"`", binned = "the binned engine",
  deriv = "derivatives", higher_deriv = "derivatives past the second",
  binned_deriv = "derivatives on the binned engine",
  own_period = "a period on the same column", not_planar = "more or fewer than two columns",
  parts = "data in parts", large_parts = "over 16,384 rows in parts",
  comparison = "compare_densities()", bounded_criterion = "`bounds` in criterion()",
  chains = "a chain of draws", sphere = "`crs = \"sphere\"`", oblong = "a kernel that is not round"
)

label_terms <- function(terms) {
  unname(ifelse(terms %in% names(term_labels), term_labels[terms], sprintf("`%s`", terms)))
}

# The table with one pair of terms to a row, which is quick to search.
refused_pairs <- as.list(do.call(rbind, lapply(refusals, function(row) {
  expand.grid(
    option = row$options, obstacle = row$obstacles, way_out = row$way_out, stringsAsFactors = FALSE
  )
})))

#' Raises `kernband_unsupported` if the table refuses two of these terms
#' @param used Strings: terms.
#' @param names,k If the terms describe one column: NULL or all columns' names, and its number.
#' @noRd
check_combination <- function(used, names = NULL, k = NULL) {
  if (length(used) < 2) {
    return()
  }
  pair <- match(TRUE, refused_pairs$option %in% used & refused_pairs$obstacle %in% used)
  if (!is.na(pair)) {
    labels <- label_terms(c(refused_pairs$option[pair], refused_pairs$obstacle[pair]))
    place <- if (is.null(k)) "" else sprintf("In column %s, ", column_label(names, k))
    stop_unsupported(
      sprintf("%s%s does not go with %s.", place, labels[1], labels[2]),
      refused_pairs$way_out[pair],
      fields = if (!is.null(k)) column_field(names, k)
    )
  }
}

#' @param used Strings: terms.
#' @return Strings: the terms that the table would refuse beside those.
#' @noRd
ruled_out_by <- function(used) {
  c(
    refused_pairs$option[refused_pairs$obstacle %in% used],
    refused_pairs$obstacle[refused_pairs$option %in% used]
  )
}

# The terms that mean no more than that an argument is neither NULL nor FALSE. The others may be
# given to no effect, as `trans = NA` is, so data_in_use() tells of them.
argument_terms <- setdiff(
  c(refused_pairs$option, refused_pairs$obstacle),
  c(names(term_labels), "bounds", "period", "trans", "adapt", "masses", "step", "cliffs", "crs")
)

#' The terms that can be told before the data are read
#' @param options Named list or environment: a function's arguments, with `deriv` and `control`
#'   checked.
#' @return Strings.
#' @noRd
options_in_use <- function(options) {
  deriv <- options$deriv
  adapt <- options[["adapt"]]
  used <- c(
    if (deriv > 0) "deriv", if (deriv > 2) "higher_deriv",
    if (isTRUE(any(unlist(adapt) > 0))) "adapt",
    if (options$control$engine == "binned") c("binned", if (deriv > 0) "binned_deriv")
  )
  if (!is.null(options$crs) && !is_left_open(options$crs)) used <- c(used, "crs")
  for (name in argument_terms) {
    value <- options[[name]]
    if (!is.null(value) && !identical(value, FALSE)) used <- c(used, name)
  }
  used
}

# The table in markdown, for ?"kernband-limits".
refusals_in_help <- function() {
  cell <- function(terms) paste(label_terms(terms), collapse = ", ")
  rows <- vapply(refusals, function(row) {
    sprintf("| %s | %s |", cell(row$options), cell(row$obstacles))
  }, "")
  paste(c("| Option | Does not go with |", "|---|---|", rows), collapse = "\n")
}
