# What a worker needs from the user's session, to read the parts as the session itself would.
#
# A closure carries its own variables to a worker, so only those that it finds on the search path
# are sent. future's own search would not do: it looks into no list or environment, and it puts
# local and global variables in one table, where one hides another of the same name.

#' @param value Anything that may hold code: functions, formulas and calls, at any depth.
#' @param functions,objects Strings that may name further functions, and objects of any kind.
#' @return A list: the `globals` to send; the `packages` that the code names; and `by_name`, a flag:
#'   does it turn strings into objects?
#' @noRd
session_needs <- function(value, functions = NULL, objects = NULL) {
  globals <- seen <- list()
  places <- character()
  by_name <- FALSE
  follow <- function(names, from, mode = "any") {
    for (name in unique(names[!is.na(names) & nchar(names, "bytes") %in% 1:255])) {
      home <- home_of(name, from, mode)
      if (identical(home, emptyenv()) || isNamespace(home)) next
      found <- value_in(name, home)
      if (must_send(name, home)) globals[name] <<- list(found)
      if (is_package(home)) places <<- c(places, environmentName(home)) else visit(found)
    }
  }
  visit <- function(value) {
    if (is.function(value) || is.environment(value)) {
      if (is_shared(value) || any(vapply(seen, identical, NA, value))) {
        return()
      }
      seen <<- c(seen, list(value))
    }
    if (is.function(value) || is.language(value)) {
      from <- environment(value) %||% globalenv()
      code <- names_in(value, visit)
      gets <- any(c("get", "get0", "mget", "as.name", "as.symbol") %in% code$symbols)
      by_name <<- by_name || gets
      follow(c(code$symbols, if (gets) code$strings), from)
      follow(c(code$symbols, code$strings), from, "function")
    }
    lapply(contents_of(value), visit)
  }
  visit(value)
  follow(functions, globalenv(), "function")
  follow(objects, globalenv())
  packages <- setdiff(sub("^package:", "", places), "base")
  list(globals = globals, packages = packages, by_name = by_name)
}

# On a worker: loads the session's namespaces, for their methods, and attaches its packages in
# its order. Only those that are `needed` must be installed there.
join_session <- function(loaded, attached, needed) {
  suppressWarnings(suppressMessages({
    lapply(loaded, requireNamespace, quietly = TRUE)
    lapply(rev(attached), require, character.only = TRUE, quietly = TRUE)
  }))
  lapply(needed, library, character.only = TRUE)
}

#' @param code A function or an expression.
#' @param visit A function, to call on each object that is spliced into the code.
#' @return A list: the `symbols` that it does not define, and its `strings`, as for do.call().
#' @noRd
names_in <- function(code, visit) {
  symbols <- globals::findGlobals(code, attributes = FALSE, dotdotdot = "return")
  strings <- NULL
  walk <- function(piece) {
    if (is.character(piece)) strings <<- c(strings, piece)
    if (is.object(piece) && !identical(piece, code)) {
      visit(piece)
    } else if (is.call(piece) || is.pairlist(piece) || is.expression(piece)) {
      quoted <- is.call(piece) && all.names(piece[1])[1] %in% c("quote", "bquote", "expression")
      if (quoted) symbols <<- c(symbols, all.names(piece))
      lapply(as.list(unclass(piece)), walk)
    } else if (!is.name(piece) && !is.object(piece)) {
      visit(piece)
    }
  }
  lapply(if (is.function(code)) list(formals(code), body(code)) else list(code), walk)
  list(symbols = sub("^[.][.][0-9]+$", "...", symbols), strings = strings)
}

# A function that a package made, or that has a class, may reach its variables without naming them.
contents_of <- function(value) {
  inner <- if (is.environment(value)) {
    lapply(ls(value, all.names = TRUE), value_in, value)
  } else if (is.list(value)) {
    unclass(value)
  } else if (is.function(value) && (is.object(value) || isNamespace(topenv(environment(value))))) {
    list(environment(value))
  }
  held <- attributes(value)
  inner <- c(inner, held[!names(held) %in% c(".Environment", "srcref")])
  Filter(\(x) if (is.name(x)) nzchar(x) else !is.atomic(x) || !is.null(attributes(x)), inner)
}

home_of <- function(name, home, mode) {
  holds <- function(home) {
    exists(name, home, inherits = FALSE) && (mode == "any" || is.function(value_in(name, home)))
  }
  while (!identical(home, emptyenv()) && !holds(home)) home <- parent.env(home)
  home
}

# NULL for a missing argument.
value_in <- function(name, home) {
  tryCatch(if (name == "...") eval(quote(list(...)), home) else get(name, home), error = \(e) NULL)
}

is_package <- function(home) {
  identical(home, baseenv()) || startsWith(environmentName(home), "package:")
}

is_attached <- function(home) {
  any(vapply(seq_along(search()), \(k) identical(as.environment(k), home), NA))
}

# Does the worker have this function or environment already?
is_shared <- function(value) {
  if (is.environment(value)) {
    isNamespace(value) || is_attached(value)
  } else {
    is.primitive(value) || isNamespace(environment(value))
  }
}

# A package's object goes only if it masks another: a worker may have them in another order.
must_send <- function(name, home) {
  is_attached(home) &&
    (!is_package(home) || (!identical(home, baseenv()) && exists(name, parent.env(home))))
}
