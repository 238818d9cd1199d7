# What is done with one part, perhaps on a worker. A task returns NULL for a part with no rows.

part_label <- function(index, item) {
  shown <- if (is.atomic(item) && length(item) == 1) format(item)
  if (is.character(item)) shown <- encodeString(shown, quote = "\"")
  if (length(shown) == 1) sprintf("part %d (%s)", index, shown) else sprintf("part %d", index)
}

#' @return NULL for no rows; else the result of clean_part(), with the part's `header`, and on the
#'   first pass any `artefact` of its file.
#' @noRd
read_part <- function(job, index, item) {
  x <- tryCatch(job$read(item), error = function(e) {
    abort("part_failed", paste("`read` failed:", conditionMessage(e)))
  })
  if (is.null(x) || (!inherits(x, "sfc") && !is.function(x) && NROW(x) == 0)) {
    return(NULL)
  }
  part <- as_part(x, job$weights, alone = FALSE)
  clean <- clean_part(part, job$na.rm, job$run, alone = FALSE)
  label <- part_label(index, item)
  if (!is.null(part$chains)) check_combination(c("chains", "parts"))
  artefact <- if (is.null(job$expected)) file_artefact(part, clean$moments)
  if (!is.null(artefact)) artefact$text[1] <- paste0("In ", label, ": ", artefact$text[1])
  c(clean, list(given = as.double(row_count(part$x)), artefact = artefact, header = list(
    schema = new_schema(part$names, part$columns), record_of_weights = part$record_of_weights,
    label = label, index = index
  )))
}

fingerprint <- function(part) {
  moments <- part$moments
  if (is.null(moments)) {
    0
  } else {
    c(moments$n, moments$weight, sum(abs(moments$mean)), sum(diag(moments$scatter)))
  }
}

#' What the first pass learns of some parts
#' @param header,moments,subsample Each is NULL if they have no rows that count.
#' @param given,dropped Numbers: their rows, and those that had a missing value.
#' @param numbers Those of the rows that count, if the subsample holds them all; else NULL.
#' @param fingerprints List: one for each part, by which later passes know it.
#' @noRd
new_survey <- function(header, moments, subsample, given, dropped, numbers, fingerprints,
                       artefact) {
  list(
    header = header, moments = moments, subsample = subsample, given = given, dropped = dropped,
    numbers = if (subsample_rate(moments$n %||% 1) >= 1) numbers,
    fingerprints = fingerprints, artefact = artefact
  )
}

survey_part <- function(job, part, index) {
  counts <- !is.null(part$moments)
  given <- part$given %||% 0
  new_survey(
    if (counts) part$header, part$moments,
    if (counts) thin_part(part$rows, subsample_rate(part$moments$n), index),
    given, as.double(length(part$missing)), part$numbers %||% seq_len(given),
    list(fingerprint(part)), part$artefact
  )
}

# A subsample thinned at random is one at a lower rate.
merge_surveys <- function(a, b) {
  both <- !is.null(a$header) && !is.null(b$header)
  if (both) b <- in_column_order(b, match_part(b$header, a$header))
  moments <- .Call(ffi_merge_moments, a$moments, b$moments)
  thinned <- function(survey, side) {
    rate <- subsample_rate(moments$n) / subsample_rate(survey$moments$n)
    thin_part(survey$subsample, rate, 2 * (moments$n %% 1e9) + side)
  }
  new_survey(
    a$header %||% b$header, moments,
    if (both) bind_parts(list(thinned(a, 0), thinned(b, 1))) else a$subsample %||% b$subsample,
    a$given + b$given, a$dropped + b$dropped, c(a$numbers, a$given + b$numbers),
    c(a$fingerprints, b$fingerprints), a$artefact %||% b$artefact
  )
}

in_column_order <- function(survey, order) {
  survey$subsample$x <- survey$subsample$x[, order, drop = FALSE]
  survey$moments$mean <- survey$moments$mean[order]
  survey$moments$scatter <- survey$moments$scatter[order, order, drop = FALSE]
  survey$moments$range <- survey$moments$range[, order, drop = FALSE]
  survey
}

# A pass that the core asked for. src/data/sample.h defines its findings.
visit_part <- function(job, part, index) {
  if (!isTRUE(all.equal(fingerprint(part) / pmax(job$expected, 1e-300), sign(job$expected)))) {
    abort(
      "part_mismatch", "Its rows are not those of the first pass.",
      "`read` must return the same rows every time. If it draws random numbers, give it a seed."
    )
  }
  if (is.null(part$moments)) {
    return(NULL)
  }
  order <- match_part(part$header, job$header)
  if (is.unsorted(order)) part$rows$x <- lapply(order, column_of, x = part$rows$x)
  found <- .Call(ffi_visit, job$pass, part$rows, job$run)
  with_field(found, "rows", list(found$rows)) # they are bound once, when the pass is over
}

merge_findings <- function(a, b) {
  rows <- c(a$rows, b$rows)
  check_limit(
    sum(vapply(rows, function(part) row_count(part$x), 0)), "strays",
    "At least %s rows lie too thinly for a grid",
    "Transform heavy-tailed columns, with asinh() or log()."
  )
  list(
    totals = a$totals + b$totals, rows = rows,
    moments = .Call(ffi_merge_moments, a$moments, b$moments), skipped = a$skipped + b$skipped
  )
}

# Where each of the wanted columns stands in a part. Parts are surveyed apart, before any record
# could convert them, so they must agree.
match_part <- function(found, wanted) {
  schema <- wanted$schema
  named <- !is.null(found$schema$names)
  order <- if (found$schema$d == schema$d && named != is.null(schema$names)) {
    tryCatch(
      match_columns(found$schema$names, found$schema$d, schema, "read", rename = FALSE),
      kernband_bad_argument = function(e) NULL
    )
  }
  listing <- function(own) {
    if (is.null(own$names)) {
      return(sprintf("%d unnamed columns", own$d))
    }
    paste("the columns", enumerate(column_label(own$names, seq_len(own$d))))
  }
  own <- c(found$schema$columns[order], list(found$record_of_weights))
  first <- c(schema$columns, list(wanted$record_of_weights))
  k <- if (!is.null(order)) match(FALSE, mapply(same_meaning, own, first))
  problem <- if (is.null(order)) {
    sprintf(
      "There are %s in %s, but %s in %s.", listing(found$schema), found$label, listing(schema),
      wanted$label
    )
  } else if (!is.na(k)) {
    sprintf(
      "Column %s holds %s in %s, but %s in %s.",
      if (k > schema$d) "`weights`" else column_label(schema$names, k), describe_column(own[[k]]),
      found$label, describe_column(first[[k]]), wanted$label
    )
  }
  if (!is.null(problem)) {
    way_out <- "Make `read` return the same columns for every part."
    abort("part_mismatch", problem, way_out, fields = list(part = found$index))
  }
  order
}
