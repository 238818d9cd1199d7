# Packages that depend on ks, with their calls pointed at kernband. Each runs its own examples with
# both, in fresh processes, and every call's result and time are compared. It installs them, and
# what they need, under .build/clients.
source("bench/common.R")
clients <- c(
  "hdrcde", "rainbow", "logcondens", "Kernelheaping", "OVL.CI", "simukde", "ThresholdROC"
)
clients <- grep(c(commandArgs(TRUE), "")[1], clients, value = TRUE)
seconds_allowed <- 20

home <- file.path(getwd(), ".build", "clients")
dir.create(home, recursive = TRUE, showWarnings = FALSE)
.libPaths(c(home, .libPaths()))
install.packages(setdiff(clients, rownames(installed.packages())), home, quiet = TRUE, Ncpus = 2)

# Runs in a worker. `ks::kde` and an imported `kde` both become the provider's.
run_example <- function(client, code, provider, libraries, seconds) {
  .libPaths(libraries)
  calls <- list()
  depth <- 0
  recording <- function(name) {
    f <- getExportedValue(provider, name)
    function(...) {
      depth <<- depth + 1
      on.exit(depth <<- depth - 1)
      start <- Sys.time()
      value <- f(...)
      if (depth == 1) {
        calls[[length(calls) + 1]] <<- list(
          name = name, seconds = as.double(Sys.time() - start, units = "secs"),
          value = if (length(calls) < 3) {
            unlist(if (is.list(value)) value["estimate"] else value, use.names = FALSE)
          }
        )
      }
      value
    }
  }
  shared <- intersect(getNamespaceExports("ks"), getNamespaceExports("kernband"))
  stand_ins <- lapply(setNames(nm = shared), recording)
  suppressMessages(library(client, character.only = TRUE))
  imports <- parent.env(asNamespace(client))
  pointed <- new.env(parent = parent.env(imports))
  pointed$`::` <- function(package, name) {
    name <- as.character(substitute(name))
    package <- as.character(substitute(package))
    if (package == "ks" && name %in% shared) stand_ins[[name]] else getExportedValue(package, name)
  }
  for (name in intersect(shared, ls(imports))) {
    unlockBinding(name, imports)
    imports[[name]] <- stand_ins[[name]]
  }
  for (name in ls(asNamespace(client))) {
    f <- get(name, asNamespace(client))
    if (is.function(f) && "ks" %in% all.names(body(f))) {
      environment(f) <- list2env(list(`::` = pointed$`::`), parent = environment(f))
      assignInNamespace(name, f, client)
      if (name %in% getNamespaceExports(client)) assign(name, f, globalenv())
    }
  }
  pdf(NULL)
  set.seed(1)
  setTimeLimit(elapsed = seconds)
  failure <- tryCatch(
    {
      suppressWarnings(capture.output(source(exprs = parse(text = code), print.eval = TRUE)))
      NULL
    },
    error = conditionMessage
  )
  setTimeLimit()
  list(calls = calls, failure = failure)
}

in_worker <- function(...) {
  worker <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(worker))
  parallel::clusterCall(
    worker, run_example, ..., libraries = .libPaths(), seconds = seconds_allowed
  )[[1]]
}

# The names of the client's functions that reach one of ks's, however indirectly.
reaching_ks <- function(client) {
  functions <- Filter(is.function, as.list(asNamespace(client)))
  used <- lapply(functions, \(f) all.names(body(f)))
  found <- intersect(getNamespaceExports("ks"), getNamespaceExports("kernband"))
  repeat {
    more <- union(found, names(Filter(\(names) any(names %in% found), used)))
    if (length(more) == length(found)) break
    found <- more
  }
  found
}

# hdrcde and rainbow use ks only under an option, which their examples leave off.
with_ks_chosen <- function(code) {
  code <- sub('type = "bag"', 'type = "hdr"', code)
  sub("^(.*hdr(.2d|.boxplot.2d|scatterplot)[(]x, y)", '\\1, kde.package = "ks"', code)
}

rows <- list()
for (client in clients) {
  reaching <- reaching_ks(client)
  for (page in tools::Rd_db(client)) {
    code <- capture.output(tools::Rd2ex(page, commentDontrun = FALSE, commentDonttest = FALSE))
    code <- with_ks_chosen(code)
    used <- tryCatch(all.names(parse(text = code)), error = \(e) NULL)
    if (!any(used %in% reaching)) next
    ours <- in_worker(client, code, "kernband")
    if (length(ours$calls) == 0 && is.null(ours$failure)) next
    theirs <- in_worker(client, code, "ks")
    gap <- function(a, b) {
      if (length(a$value) == length(b$value)) {
        max(abs(a$value - b$value)) / max(abs(b$value))
      } else {
        Inf
      }
    }
    first <- seq_len(min(3, length(ours$calls), length(theirs$calls)))
    each <- \(run) format_seconds(mean(vapply(run$calls, `[[`, 0, "seconds")))
    timed_out <- isTRUE(grepl("time limit", ours$failure))
    rows[[length(rows) + 1]] <- data.frame(
      Package = client, Example = basename(tools::file_path_sans_ext(attr(page, "Rdfile"))),
      Uses = toString(unique(vapply(ours$calls, `[[`, "", "name"))), Calls = length(ours$calls),
      `ks, each` = each(theirs), `kernband, each` = each(ours),
      Difference = sprintf(
        "%.0e", max(0, unlist(Map(gap, ours$calls[first], theirs$calls[first])))
      ),
      Result = if (is.null(ours$failure)) {
        "runs"
      } else if (timed_out) {
        "cut short"
      } else if (is.null(theirs$failure)) {
        "WRONG"
      } else {
        "fails with both"
      },
      check.names = FALSE
    )
    message(paste(c(rows[[length(rows)]], ours$failure), collapse = " | "))
  }
}
table <- do.call(rbind, rows)
describe_machine()
print_table(table)
finish(table$Result)
