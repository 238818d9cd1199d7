# Work on each of some groups, in which one group's fault does not stop the others.

# After one of these errors its group is left out.
group_faults <- paste0("kernband_", c(
  "too_few_rows", "constant_column", "collinear", "bad_weights", "extreme_values", "limit",
  "longlat", "serial_labels"
))

# As lapply(), without the groups that fail.
map_groups <- function(groups, f, ...) {
  done <- over_groups(names(groups), function(i) f(groups[[i]], ...))
  report_groups(done$results, done$warnings)
}

# The results that there are, with one warning of each kind.
report_groups <- function(results, warnings) {
  kinds <- vapply(warnings, function(w) class(w)[1], "")
  for (kind in unique(kinds)) warning(in_groups(warnings[kinds == kind]))
  without_failures(results)
}

#' Calls a function for each group, and collects its warnings and errors
#'
#' Setting up handlers costs as much as a small group's work, so it is done again only after an
#' error.
#' @param f Function of a group's number.
#' @return A list: the `results`, or the groups' own faults; and the `warnings`. Both are by name.
#' @noRd
over_groups <- function(names, f) {
  results <- stats::setNames(vector("list", length(names)), names)
  heard <- vector("list", length(names))
  i <- 0
  hear <- function(w) {
    heard[[i]] <<- c(heard[[i]], stats::setNames(list(w), names[i]))
    invokeRestart("muffleWarning")
  }
  fail <- function(e) {
    if (!inherits(e, group_faults)) {
      if (i == 1 && inherits(e, "kernband_bad_argument")) stop(e) # it is no fault of that group's
      stop(with_field(e, "message", sprintf("In group %s: %s", names[i], e$message)))
    }
    results[[i]] <<- e
  }
  while (i < length(names)) {
    tryCatch(kernband_error = fail, withCallingHandlers(kernband_warning = hear, {
      while (i < length(names)) {
        i <- i + 1
        results[[i]] <- f(i)
      }
    }))
  }
  list(results = results, warnings = unlist(heard, recursive = FALSE))
}

# One warning for all the groups that raised its kind, with the first one's text.
in_groups <- function(warnings) {
  groups <- unique(names(warnings))
  shown <- if (length(groups) > 6) {
    c(groups[1:5], sprintf("%d others", length(groups) - 5))
  } else {
    groups
  }
  first <- warnings[[1]]
  first$message <- sprintf(
    "In group %s%s: %s", groups[1],
    if (length(groups) > 1) paste(", and likewise in", enumerate(shown[-1])) else "",
    first$message
  )
  with_field(first, "group", groups)
}

without_failures <- function(results) {
  failed <- vapply(results, inherits, NA, "error")
  causes <- sprintf(
    "%s: %s", names(results)[failed],
    vapply(results[failed], function(e) sub("\n.*", "", e$message), "")
  )
  if (all(failed)) {
    shared <- sub("kernband_", "", Reduce(intersect, lapply(results, class), group_faults))
    abort(
      union(shared, "too_few_rows"), "No group has a result.", utils::head(causes, 5),
      if (length(shared) > 0) strsplit(results[[1]]$message, "\n")[[1]][-1]
    )
  }
  if (any(failed)) {
    warn(
      "groups_left_out", sprintf("%d of the %d groups were left out.", sum(failed), length(failed)),
      causes,
      fields = list(group = names(results)[failed])
    )
  }
  results[!failed]
}

# Stacks a data frame from each group.
stack_groups <- function(fits, f, ...) {
  frames <- map_groups(fits, f, ...)
  stacked <- do.call(rbind, unname(frames))
  group <- factor(rep(names(frames), vapply(frames, nrow, 0)), names(fits))
  names(stacked) <- make.unique(c("group", names(stacked)))[-1]
  stacked$group <- group
  stacked[c("group", setdiff(names(stacked), "group"))]
}

# The value, or NULL if the rows have no density. Warnings are left for the estimate to raise, so
# that each comes once.
quietly_if_fit <- function(value) {
  tryCatch(
    suppressWarnings(value, "kernband_warning"),
    kernband_error = function(e) if (!inherits(e, group_faults)) stop(e)
  )
}
