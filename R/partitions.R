#' Data in parts
#'
#' Stands for data that are never in memory at once. [bandwidth()], [criterion()], [eta_vstat()],
#' [bin_data()] and [kde_fft()] take it as `x`, read one part at a time, and give the result that
#' the whole data would, within `tol` and the `error` that either states.
#'
#' The parts are read at most three times: for their moments and a bounded sample; for a census of
#' ties, if the sample shows any; and to spread them on a grid. A pass left over may refine the
#' grid. Up to 16,384 rows in all, the sample is the data and one pass is enough. Past that, more
#' than four columns are summed over the sample's pairs, with a standard error, and have no density
#' estimate.
#'
#' If a [future::plan()] is set, its workers read the parts, each on one thread, and return only
#' those summaries and grids, with any rows that lie off the grids. They need kernband installed.
#' Parts merge in a fixed order, so a call repeats exactly, and any plan of up to eight workers
#' gives the same bits. `vignette("partitions")`
#' has the costs.
#'
#' @param items A vector or list with an element for each part, such as file names.
#' @param read A function of one item that returns its rows, in any form that `x` may take, and the
#'   same rows every time. Columns are matched by name. A part may be empty, or `NULL`. To weight
#'   the rows, return the weights as a column and pass its name as `weights`.
#' @return A list of class `kernband_partitions`.
#' @examples
#' files <- replicate(3, tempfile(fileext = ".csv"))
#' for (i in 1:3) write.csv(faithful[seq(i, 272, by = 3), ], files[i], row.names = FALSE)
#'
#' bandwidth(partitions(files, read.csv))
#' unlink(files)
#' @export
partitions <- function(items, read) {
  if (missing(items)) stop_missing("items", "an element for each part, such as file names")
  if (missing(read)) stop_missing("read", "a function that returns the rows of one item")
  if (length(items) == 0) {
    abort(
      "bad_argument", "`items` is empty, so there are no parts.",
      "If it lists files, check the folder."
    )
  }
  if (!(is.atomic(items) || is.list(items)) || is.data.frame(items)) {
    stop_argument("items", "a vector or a list, with an element for each part", items)
  }
  if (!is.function(read)) stop_argument("read", "a function of one item", read)
  structure(list(items = items, read = read), class = "kernband_partitions")
}

#' @export
print.kernband_partitions <- function(x, ...) {
  writeLines(sprintf(
    "Data in %s parts, starting with %s", format_count(length(x$items)), part_label(1, x$items[[1]])
  ))
  invisible(x)
}

max_passes <- 3

part_label <- function(index, item) {
  shown <- if (is.atomic(item) && length(item) == 1) format(item)
  if (is.character(item)) shown <- encodeString(shown, quote = "\"")
  if (length(shown) == 1) sprintf("part %d (%s)", index, shown) else sprintf("part %d", index)
}

# The first pass. The source it makes knows the columns, and a fingerprint of each part.
read_partitions <- function(x, weights, na.rm, control, check_columns) {
  if (!is.null(weights) && !(is.character(weights) && length(weights) == 1)) {
    stop_argument("weights", "the name of a column, for data in parts", weights)
  }
  source <- list2env(
    c(unclass(x), list(weights = weights, na.rm = na.rm, run = control$run, passes = 0L)),
    parent = emptyenv()
  )
  job <- list(task = survey_one, merge = merge_named_surveys)
  survey <- run_pass(source, job, function(survey) {
    if (!is.null(survey$columns)) check_columns(survey$columns$d)
  })
  if (!is.null(survey$moments) && abs(log10(survey$moments$weight[1])) > 100) {
    abort(
      "bad_weights", "The weights are too large or too small to square.", "Rescale them in `read`."
    )
  }
  source$columns <- survey$columns
  source$fingerprints <- survey$fingerprints
  data <- new_data(survey, survey$columns$names, control$run, source = source)
  data$columns <- survey$columns$columns
  data$artefact <- survey$artefact
  data
}

# A later pass.
visit_source <- function(source, task, merge, arguments, removed) {
  job <- list(
    task = visit_one, merge = merge, visit = task, arguments = arguments, removed = removed
  )
  run_pass(source, c(job, list(columns = source$columns)))
}

# What follows runs on the workers. A task returns NULL for a part with no rows.

read_part <- function(job, index, item) {
  x <- tryCatch(job$read(item), error = function(e) {
    abort("part_failed", paste("`read` failed:", conditionMessage(e)))
  })
  empty <- is.null(x) || (!inherits(x, "sfc") && !is.function(x) && NROW(x) == 0)
  part <- if (empty) list(x = double(), dropped = 0) else as_part(x, job$weights)
  label <- part_label(index, item)
  if (!empty) {
    whole <- part
    part <- clean_part(part, job$na.rm, job$run, whole = FALSE)
    part$artefact <- if (is.null(job$expected)) file_artefact(whole, part$moments$range)
    if (!is.null(part$artefact)) {
      part$artefact$text[1] <- paste0("In ", label, ": ", part$artefact$text[1])
    }
  }
  part$header <- c(
    list(names = part$names, columns = part$columns, record_of_weights = part$record_of_weights),
    list(d = column_count(part$x), label = label, index = index)
  )
  part
}

fingerprint <- function(part) {
  moments <- part$moments
  if (is.null(moments)) {
    0
  } else {
    c(moments$n, moments$weight[1], sum(abs(moments$mean)), sum(diag(moments$scatter)))
  }
}

survey_one <- function(job, part, index) {
  survey <- if (is.null(part$moments)) {
    list(dropped = part$dropped)
  } else {
    c(survey_part(part, index), list(columns = part$header, artefact = part$artefact))
  }
  survey$fingerprints <- list(fingerprint(part))
  survey
}

merge_named_surveys <- function(a, b) {
  totals <- list(
    dropped = a$dropped + b$dropped, fingerprints = c(a$fingerprints, b$fingerprints),
    artefact = a$artefact %||% b$artefact
  )
  merged <- if (is.null(b$columns)) a else b
  if (!is.null(a$columns) && !is.null(b$columns)) {
    order <- match_part(b$columns, a$columns)
    b$sample$x <- b$sample$x[, order, drop = FALSE]
    b$moments$mean <- b$moments$mean[order]
    b$moments$scatter <- b$moments$scatter[order, order, drop = FALSE]
    b$moments$range <- b$moments$range[, order, drop = FALSE]
    merged <- c(merge_surveys(a, b), a["columns"])
  }
  merged[names(totals)] <- totals
  merged
}

# Where each of the wanted columns stands in a part. Parts are surveyed apart, before any record
# could convert them, so they must agree.
match_part <- function(found, wanted) {
  order <- if (found$d == wanted$d && is.null(found$names) == is.null(wanted$names)) {
    tryCatch(
      match_columns(found$names, found$d, wanted, "read", rename = FALSE),
      kernband_bad_argument = function(e) NULL
    )
  }
  listing <- function(header) {
    if (is.null(header$names)) {
      return(sprintf("%d unnamed columns", header$d))
    }
    paste("the columns", enumerate(column_label(header$names, seq_len(header$d))))
  }
  own <- c(found$columns[order], list(found$record_of_weights))
  first <- c(wanted$columns, list(wanted$record_of_weights))
  k <- if (!is.null(order)) match(FALSE, mapply(same_meaning, own, first))
  problem <- if (is.null(order)) {
    sprintf(
      "There are %s in %s, but %s in %s.", listing(found), found$label, listing(wanted),
      wanted$label
    )
  } else if (!is.na(k)) {
    sprintf(
      "Column %s holds %s in %s, but %s in %s.",
      if (k > wanted$d) "`weights`" else column_label(wanted$names, k), describe_column(own[[k]]),
      found$label, describe_column(first[[k]]), wanted$label
    )
  }
  if (!is.null(problem)) {
    way_out <- "Make `read` return the same columns for every part."
    abort("part_mismatch", problem, way_out, fields = list(part = found$index))
  }
  order
}

visit_one <- function(job, part, index) {
  if (!isTRUE(all.equal(fingerprint(part) / pmax(job$expected, 1e-300), sign(job$expected)))) {
    abort(
      "part_mismatch", "Its rows are not those of the first pass.",
      "`read` must return the same rows every time. If it draws random numbers, give it a seed."
    )
  }
  if (is.null(part$moments)) {
    return(NULL)
  }
  order <- match_part(part$header, job$columns)
  if (is.unsorted(order)) part$x <- lapply(order, column_of, x = part$x)
  do.call(job$visit, c(list(without_rows(part, job$removed), job$run), job$arguments), quote = TRUE)
}
