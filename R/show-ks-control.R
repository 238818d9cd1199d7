# The settings that ks's arguments ask for.

# The engine that ks's `binned` and `bgridsize` ask for, and the other settings.
ks_control <- function(binned = NULL, bgridsize = NULL, verbose = FALSE, optim.fun = "optim",
                       nstage = 2, Hstart = NULL) {
  fill_missing()
  check_choice(optim.fun, c("optim", "nlm"), "optim.fun")
  if (is.null(c(binned, bgridsize, Hstart)) && identical(list(verbose, nstage), list(FALSE, 2))) {
    return(with_field(kernband_control(), "support", "full")) # as below, without the checks
  }
  exact <- !is.null(binned) && !check_flag(binned, "binned")
  if (!is.null(bgridsize)) {
    check_gridsize(bgridsize, max(1, length(bgridsize)), "bgridsize")
    if (exact) warn("unused_argument", "`bgridsize` has no effect with `binned = FALSE`. Drop one.")
  }
  check_start(Hstart, "Hstart")
  kernband_control(
    engine = if (exact) "exact" else if (is.null(bgridsize)) "auto" else "binned",
    gridsize = bgridsize, support = "full", stages = check_count(nstage, "nstage", 1, 2),
    start = Hstart, progress = check_flag(verbose, "verbose") || interactive()
  )
}

# As in ks, a caller may pass on an argument that it was not given itself. It becomes NULL.
fill_missing <- function(frame = parent.frame(), f = sys.function(sys.parent())) {
  for (name in names(Filter(is.null, formals(f)))) {
    if (eval(call("missing", as.name(name)), frame)) assign(name, NULL, frame)
  }
}
