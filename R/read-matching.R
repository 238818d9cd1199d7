# The one rule for matching an input's columns to the data's, and the inputs that it serves.

# A name identifies a column if it is neither empty nor repeated.
telling_names <- function(names, count) {
  if (is.null(names)) {
    return(rep(NA_character_, count))
  }
  replace(names, names %in% c("", names[duplicated(names)]), NA)
}

#' Where each of the data's columns stands in an input
#'
#' By name if the input has all their names, and otherwise by position, which no name may
#' contradict.
#' @param given NULL, or the names of the input's `count` columns.
#' @param schema The data's.
#' @param what String: the argument, for an error.
#' @param rename Flag: may a fully named input have quite other names than the data?
#' @return Whole numbers, one for each of the data's columns.
#' @noRd
match_columns <- function(given, count, schema, what, rename = TRUE) {
  d <- schema$d
  if (count == d && (is.null(given) || identical(given, schema$names))) {
    return(seq_len(d))
  }
  wanted <- telling_names(schema$names, d)
  own <- telling_names(given, count)
  found <- match(wanted, own, incomparables = NA)
  if (!anyNA(found)) {
    return(found)
  }
  k <- misfit_column(wanted, given, found, count, rename || anyNA(c(own, wanted)))
  if (!is.na(k)) {
    problem <- if (wanted[k] %in% given[duplicated(given)]) {
      "more than one column `%s`"
    } else if (is.na(found[k])) {
      "no column `%s`"
    } else {
      "`%s` in another place than the data have, and lacks other names to settle the order"
    }
    abort(
      "bad_argument", sprintf(paste0("`%s` has ", problem, "."), what, wanted[k]),
      sprintf("Give it the names of the data's columns (%s), or no names.", toString(schema$names)),
      fields = list(column = wanted[k])
    )
  }
  if (count != d) {
    abort("bad_argument", sprintf("`%s` must have the data's %d columns, not %d.", what, d, count))
  }
  seq_len(d)
}

# The first named column that the input's names keep from being taken by position, or NA.
misfit_column <- function(wanted, given, found, count, rename) {
  lost <- !is.na(wanted) & is.na(found)
  if (!any(wanted[!is.na(wanted)] %in% given)) {
    return(if (rename) NA else which(lost)[1])
  }
  named_otherwise <- count != length(wanted) | !given[seq_along(wanted)] %in% c("", NA)
  c(which(lost & named_otherwise), which(found != seq_along(found)), NA)[1]
}

column_of_input <- function(schema, k, what) {
  if (schema$d == 1) sprintf("`%s`", what) else
    sprintf("Column %s of `%s`", column_label(schema$names, k), what)
}

# A vector or list with a value for each column, or one for all, in the data's order.
each_column <- function(value, schema, what) {
  if (length(value) == 1 && (schema$d == 1 || !any(names(value) %in% setdiff(schema$names, "")))) {
    return(value[rep(1, schema$d)])
  }
  given <- value[match_columns(names(value), length(value), schema, what)]
  if (is.null(names(value))) given[order(input_columns(schema))] else given
}

#' Points in any form that `x` may take in memory
#' @param schema The data's.
#' @return Rows, in the data's columns and units.
#' @noRd
read_points <- function(points, schema, what, rename = FALSE) {
  points <- as_features(points)
  if (is_projected(schema)) {
    return(read_projected_points(points, schema, what, rename))
  }
  if (inherits(points, c("sf", "sfc"))) {
    part <- spatial_rows(points)
    own <- part$columns[[1]]
    for (column in schema$columns) {
      clash <- !"numbers" %in% c(own$kind, column$kind) && !same_meaning(own, column)
      if (clash) stop_other_meaning(sprintf("`%s`", what), own, column)
    }
    return(part$x[, match_columns(part$names, ncol(part$x), schema, what), drop = FALSE])
  }
  if (!any(schema$names %in% reserved_columns)) points <- split_off_bookkeeping(points)$x
  if (is.matrix(points) && is.double(points) && !is.object(points)) {
    order <- match_columns(colnames(points), ncol(points), schema, what, rename)
    return(if (identical(order, seq_len(ncol(points)))) points else points[, order, drop = FALSE])
  }
  columns <- as_columns(points, what)
  given <- if (is_table(points) || is.matrix(points)) names(columns)
  columns <- columns[match_columns(given, length(columns), schema, what, rename)]
  check_measurements(columns, what)
  unname(Map(function(values, k) {
    through_record(values, schema$columns[[k]], column_of_input(schema, k, what))
  }, columns, seq_len(schema$d)))
}

# They are in their own system, or in degrees by their names, or else in the input's system.
read_projected_points <- function(points, schema, what, rename) {
  is_named_anew <- schema$d == 2 && !all(schema$names %in% names_of_columns(points))
  places <- if (is_named_anew) table_places(points, dated = FALSE)
  from <- places$columns[[1]]$crs %||% own_system(points) %||% input_system(schema)
  x <- if (!is.null(places)) {
    take_rows(places$x)
  } else if (inherits(points, c("sf", "sfc")) && !is.null(projection_of(schema)$order)) {
    read_points(points, plain_schema(schema$d), what)
  } else {
    given <- take_rows(read_points(points, as_given(schema), what, rename))
    given[, order(input_columns(schema)), drop = FALSE]
  }
  if (is_geographic(from)) {
    check_latitudes(
      x, what, seq_len(row_count(x)),
      "Give degrees, longitude first; or sf points in any system, such as the fit's `crs`."
    )
  }
  if (schema$d > 2 && !is_clock(schema$columns[[3]])) {
    own_unit <- metres_in_unit(from, TRUE) / metres_in_unit(input_system(schema), TRUE)
    x <- scaled_heights(x, own_unit * projection_of(schema)$heights %||% 1)
  }
  reproject(x, from, crs_of(schema))
}

# The columns of projected rows in the input's order, with plain numbers for coordinates.
as_given <- function(schema) {
  order <- input_columns(schema)
  columns <- lapply(schema$columns, \(own) if (own$kind == "coordinates") plain_column else own)
  new_schema(schema$names[order], columns[order])
}

# The projection's box round one in such a system.
read_projected_box <- function(box, schema, what) {
  from <- own_system(box) %||% input_system(schema)
  box <- if (inherits(box, "bbox")) {
    read_box(box, plain_schema(schema$d), what)
  } else {
    read_box(box, as_given(schema), what)[, order(input_columns(schema))]
  }
  if (!all(is.finite(box[, 1:2]))) {
    stop_unsupported(
      sprintf("With `crs`, `%s` cannot leave a coordinate open: projecting mixes the two.", what),
      "Give both, as sf::st_bbox() does."
    )
  }
  sides <- box_sides(box)
  past_pole <- is_geographic(from) && any(abs(box[, 2]) > 90) # PROJ would print each point
  if (!past_pole) box[, 1:2] <- apply(reproject(sides, from, crs_of(schema)), 2, range)
  box <- scaled_heights(box, projection_of(schema)$heights %||% 1)
  if (past_pole || anyNA(box)) {
    abort(
      "bad_argument", sprintf("`%s` have no place in the projection.", what),
      sprintf("Give them in the points' own system, %s, or as an sf::st_bbox().", crs_name(from))
    )
  }
  box
}

#' @param box A row of lower and a row of upper values; for d = 1, two values; an sf bounding box;
#'   or a list that names some of the columns, and leaves the others open.
#' @return A 2 x d matrix, in the data's columns and units.
#' @noRd
read_box <- function(box, schema, what, infinite = FALSE) {
  if (is_projected(schema)) {
    return(read_projected_box(box, schema, what))
  }
  if (inherits(box, "bbox")) {
    need_package("sf", "to read a bounding box")
    box <- sf::st_cast(sf::st_as_sfc(box), "POINT")[c(1, 3)]
  }
  open <- FALSE
  if (names_some(box, schema$d)) {
    box <- some_columns(box, schema, what)
    open <- vapply(box, is_none, NA)
    box[open] <- list(c(-Inf, Inf))
    names(box) <- schema$names
  }
  paired <- NROW(box) == 2 || (is_table(box) && all(lengths(box) == 2))
  if (is_table(box) && any(lengths(box) != 2)) {
    stop_argument(what, "a lower and an upper value for each column that it gives", box)
  }
  if (paired && (is.list(box) || (is_measurement(box) && NCOL(box) == schema$d))) {
    box <- take_rows(read_points(box, schema, what, rename = TRUE))
  }
  check_box(box, schema$d, what, infinite | open)
}

names_some <- function(box, d) {
  is_table(box) && !inherits(box, "sf") && !is.null(names(box)) &&
    (length(box) < d || any(vapply(box, is_none, NA)))
}

# The kernel's standard deviations, one for each column.
read_widths <- function(h, schema) {
  readable <- all(vapply(if (is_table(h)) h else list(h), function(value) {
    is_measurement(value) && !is.logical(value) && (length(value) == 1 || !is_table(h))
  }, NA))
  if (readable && !is.matrix(h) && length(h) %in% c(1, schema$d)) {
    given <- each_column(if (is_table(h)) as.list(h) else h, schema, "h")
    widths <- vapply(seq_len(schema$d), function(k) {
      value <- if (is.list(given)) given[[k]] else given[k]
      if (column_record(value)$kind != "numbers") check_untransformed(k, schema, "h")
      if (has_window(schema$domain)) check_convertible(value, schema$columns[[k]], "h")
      through_record(value, schema$columns[[k]], column_of_input(schema, k, "h"), difference = TRUE)
    }, 0)
    if (isTRUE(all(widths > 1e-140 & widths < 1e140))) {
      return(widths)
    }
  }
  wanted <- "a positive number of ordinary size, or one for each column"
  stop_argument("h", wanted, h, "A matrix or a result of bandwidth() goes in `H`.")
}

#' @param H A covariance matrix, which may have units, or a result of bandwidth().
#' @return A plain matrix, in the data's columns and units.
#' @noRd
read_covariance <- function(H, schema, what) {
  selected <- if (inherits(H, "kernband_bandwidth")) current_bandwidth(H)
  H <- selected$H %||% H
  S <- check_covariance(H, schema$d, what)
  order <- match_columns(rownames(H) %||% colnames(H), schema$d, schema, what)
  ratios <- unit_ratios(selected$schema$columns[order], schema, what)
  if (!is.null(selected)) {
    check_same_scale(domain_of_columns(selected$schema$domain, order), ratios, schema, what)
  } else if (inherits(H, "units")) {
    check_untransformed(seq_len(schema$d), schema, what)
    ratios <- vapply(seq_len(schema$d), function(k) {
      root_unit_ratio(column_record(H), schema$columns[[k]], column_of_input(schema, k, what))
    }, 0)
  }
  S[order, order, drop = FALSE] * c(tcrossprod(ratios))
}

# A map's bare coordinates have some unit, which need not be this one.
check_convertible <- function(value, column, what) {
  if (inherits(value, "units") && column$kind == "numbers") {
    abort(
      "bad_argument", sprintf("`%s` has a unit, but that of the coordinates is not known.", what),
      "Give a plain number, in theirs."
    )
  }
}

check_untransformed <- function(columns, schema, what) {
  k <- intersect(columns, transformed_columns(schema$domain))
  if (length(k) > 0) {
    abort(
      "bad_argument",
      sprintf("%s has a unit, but `trans` leaves none.", column_of_input(schema, k[1], what)),
      "Give a plain number, on the transformed scale."
    )
  }
}

# A selected H is in the units of its transformations, so no others will do.
check_same_scale <- function(domain, ratios, schema, what) {
  if (!all(vapply(seq_len(schema$d), same_transformation, NA, domain, schema$domain))) {
    abort(
      "bad_argument", sprintf("`%s` was selected with another `trans`.", what),
      "Use the same one for both."
    )
  }
  if (any(ratios[transformed_columns(schema$domain)] != 1)) {
    abort(
      "bad_argument", sprintf("`%s` was selected with `trans`, on data in other units.", what),
      "Convert the data."
    )
  }
}

# How many of each column's units make one of those in `from`, a list of records or NULL.
unit_ratios <- function(from, schema, what) {
  if (is.null(from) || identical(from, schema$columns)) {
    return(rep(1, schema$d))
  }
  vapply(seq_len(schema$d), function(k) {
    unit_ratio(from[[k]], schema$columns[[k]], column_of_input(schema, k, what))
  }, 0)
}

read_gridsize <- function(gridsize, schema) {
  if (length(gridsize) %in% c(1, schema$d)) gridsize <- each_column(gridsize, schema, "gridsize")
  check_gridsize(gridsize, schema$d)
}

# A vector of d values is one point.
read_new_points <- function(points, schema, what) {
  d <- schema$d
  if (is_measurement(points) && is.null(dim(points)) && d > 1 && length(points) == d) {
    points <- stats::setNames(lapply(seq_len(d), function(k) points[k]), names(points))
  }
  read_points(points, schema, what)
}

# A list with an entry for each column, from one that names some of them, or gives all in order.
some_columns <- function(value, schema, what) {
  given <- names(value)
  value <- lapply(seq_along(value), function(k) if (is.list(value)) value[[k]] else value[k])
  if (is.null(given) || (schema$d == 1 && is.null(schema$names))) {
    if (!length(value) %in% c(1, schema$d)) {
      stop_argument(what, "named by column, or have an entry for each (NA for none)", value)
    }
    return(rep_len(value, schema$d))
  }
  found <- match(given, telling_names(schema$names, schema$d), incomparables = NA)
  if (anyNA(found) && length(value) == schema$d) {
    return(value[match_columns(given, schema$d, schema, what, rename = FALSE)])
  }
  k <- match(TRUE, is.na(found) | duplicated(found))
  if (!is.na(k)) {
    abort(
      "bad_argument",
      sprintf("`%s` names `%s`, which is not one column of the data.", what, given[k]),
      sprintf("Their columns are: %s.", toString(variable_names(schema$names, schema$d))),
      fields = list(column = given[k])
    )
  }
  replace(rep(list(NA), schema$d), found, value)
}
