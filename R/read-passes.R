# One pass over the parts, in turn or on the workers of the user's future::plan().
#
# Consecutive parts form a batch, which one worker reads and merges, so that few grids travel. The
# batches merge in their order, so timing changes no result. Nor does the plan, unless it has
# workers enough to ask for more batches; that moves a result by less than its tolerance.

#' The parts, and what has been learnt of them
#' @param parts A result of partitions().
#' @return An environment: the `items` and `read`; how to take their rows; the `passes` made; from
#'   the first, the parts' `header` and `fingerprints`; and the `lattice` of the last that made one.
#' @noRd
new_source <- function(parts, weights, na.rm, run) {
  list2env(parent = emptyenv(), list(
    items = parts$items, read = parts$read, weights = weights, na.rm = na.rm, run = run,
    passes = 0L, header = NULL, fingerprints = NULL, lattice = NULL
  ))
}

batches_of <- function(parts, workers) {
  count <- min(parts, max(8, 2 * ceiling(sqrt(parts) / 2), workers))
  unname(split(seq_len(parts), ceiling(seq_len(parts) * count / parts)))
}

merge_results <- function(merge, a, b) if (is.null(a) || is.null(b)) a %||% b else merge(a, b)

#' @param job List: `task(job, part, index)`, `merge(a, b)`, and whatever else the task reads.
#' @param inspect Function of the result so far, which may refuse to go on.
#' @noRd
run_pass <- function(source, job, inspect = identity) {
  source$passes <- source$passes + 1L
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(restore_seed(seed))
  workers <- planned_workers()
  batches <- batches_of(length(source$items), workers)
  job <- c(job, list(weights = source$weights, na.rm = source$na.rm))
  job$run <- c(if (workers > 0) 1 else source$run[1], 0)
  launch <- if (workers > 0) future_launcher(source$read) else function(job) job

  pending <- list()
  result <- NULL
  for (b in seq_along(batches)) {
    while (length(pending) < max(workers, 1) && b + length(pending) <= length(batches)) {
      indices <- batches[[b + length(pending)]]
      batch <- c(job, list(
        indices = indices, items = source$items[indices],
        fingerprints = source$fingerprints[indices]
      ))
      at_risk <- unlist(batches[b + 0:length(pending)])
      pending <- c(pending, list(watch_workers(launch(batch), source, at_risk)))
    }
    outcome <- if (workers > 0) {
      watch_workers(future::value(pending[[1]]), source, batches[[b]])
    } else {
      run_batch(pending[[1]], source$read)
    }
    pending <- pending[-1]
    result <- merge_results(job$merge, result, accept_batch(outcome, source, batches[[b]]))
    inspect(result)
    if (source$run[2] > 0) show_pass(source, max(batches[[b]]))
  }
  result
}

# 0 if the parts run here. A plan can exist only if future is loaded, or is told of one at loading.
planned_workers <- function() {
  announced <- nzchar(Sys.getenv("R_FUTURE_PLAN")) || !is.null(getOption("future.plan"))
  loaded <- isNamespaceLoaded("future") || (announced && requireNamespace("future", quietly = TRUE))
  if (!loaded || inherits(future::plan(), "sequential")) 0 else min(future::nbrOfWorkers(), 256)
}

future_launcher <- function(read) {
  shared <- session_needs(read)
  function(job) {
    strings <- unlist(Filter(\(item) is.character(item) && length(item) == 1, job$items))
    own <- session_needs(job$items, strings, if (shared$by_name || is_shared(read)) strings)
    job$session <- list(loadedNamespaces(), .packages(), union(shared$packages, own$packages))
    work <- list(run = run_batch, job = job, read = read)
    globals <- c(shared$globals, own$globals, list(kernband_work = work))
    globals <- globals[!duplicated(names(globals))]
    # Without `where`, future drops a package's functions, and attaches the package instead.
    future::future(
      quote(kernband_work$run(kernband_work$job, kernband_work$read)),
      substitute = FALSE, envir = baseenv(), seed = NULL,
      globals = structure(globals, where = lapply(globals, \(value) globalenv()))
    )
  }
}

# Returns list(value) or list(error), so that a fault crosses from a worker with its classes.
run_batch <- function(job, read) {
  if (!is.null(job$session)) do.call(join_session, job$session)
  job$read <- read
  result <- NULL
  for (i in seq_along(job$indices)) {
    index <- job$indices[i]
    job$expected <- job$fingerprints[[i]]
    fault <- tryCatch(
      {
        value <- job$task(job, read_part(job, index, job$items[[i]]), index)
        result <- merge_results(job$merge, result, value)
        NULL
      },
      kernband_error = identity
    )
    if (!is.null(fault)) {
      if (is.null(fault$part)) {
        fault$message <- sprintf("In %s: %s", part_label(index, job$items[[i]]), fault$message)
        fault$part <- index
      }
      fault$call <- NULL
      return(list(error = fault))
    }
  }
  list(value = result)
}

accept_batch <- function(outcome, source, indices) {
  if (!is.list(outcome) || !any(c("value", "error") %in% names(outcome))) {
    stop_worker(source, indices, "it returned nothing")
  }
  if (!is.null(outcome$error)) stop(with_field(outcome$error, "call", user_call()))
  outcome$value
}

watch_workers <- function(expression, source, indices) {
  tryCatch(expression, error = function(e) stop_worker(source, indices, conditionMessage(e)))
}

stop_worker <- function(source, indices, reason) {
  labels <- vapply(indices, function(index) part_label(index, source$items[[index]]), "")
  if (length(labels) > 6) labels <- paste(labels[1], "to", labels[length(labels)])
  abort(
    "part_failed", sprintf("A worker failed on %s: %s", enumerate(labels, "or"), reason),
    if (grepl("future.globals.maxSize", reason, fixed = TRUE)) {
      "Raise that option, or let `read` load its part itself, so that the data need not be sent."
    } else {
      "If it died, set the plan again and rerun. Smaller parts need less of its memory."
    },
    fields = list(part = indices)
  )
}

show_pass <- function(source, done) {
  count <- length(source$items)
  message(
    sprintf("\rPass %d: %d of %d parts", source$passes, done, count), appendLF = done == count
  )
}
