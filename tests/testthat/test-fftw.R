# FFTW's planner serves the whole process, so each test runs in a new one, beside another user.

# Builds that user on one of FFTW's two libraries for threads.
other_fftw_user <- function(threads, frame = parent.frame()) {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not(kernband_info()$fft == "FFTW", "built without FFTW")
  folder <- withr::local_tempdir(.local_envir = frame)
  file.copy(test_path("fixtures", "other-fftw-user.c"), file.path(folder, "other.c"))
  arguments <- c("CMD SHLIB other.c", paste0("-lfftw3_", threads), "-lfftw3")
  status <- withr::with_dir(folder, system2(file.path(R.home("bin"), "R"), arguments, FALSE, FALSE))
  skip_if(status != 0, paste0("cannot link to libfftw3_", threads, " 3.3.9 or later"))
  file.path(folder, paste0("other", .Platform$dynlib.ext))
}

# The value of `code` in a new process, or NULL if it dies or hangs. `transforms()` loads kernband.
beside <- function(other, code) {
  script <- withr::local_tempfile(fileext = ".R")
  result <- withr::local_tempfile(fileext = ".rds")
  writeLines(con = script, deparse(bquote({
    dyn.load(.(other))
    sizes <- list(60, 360, 1000, 4096, c(96, 80), 30000)
    transforms <- function() {
      lapply(sizes, \(size) .Call(kernband:::ffi_fft, array(sin(1:prod(size)), size), c(1, 0)))
    }
    saveRDS(.(substitute(code)), .(result))
  })))
  # The GNU C library then overwrites what is freed, so that a dead plan cannot pass for a live one.
  withr::local_envvar(MALLOC_PERTURB_ = "165")
  status <- system2(file.path(R.home("bin"), "Rscript"), shQuote(script), timeout = 120)
  if (status == 0) readRDS(result)
}

test_that("another user may clean FFTW up between any two calls", {
  other <- other_fftw_user("threads")
  same <- beside(other, {
    first <- transforms()
    .C("clean_up")
    second <- transforms()
    .C("ask_for_threads")
    transforms()
    .C("clean_up_threads")
    third <- transforms()
    .C("clean_up")
    unloadNamespace("kernband")
    c(identical(second, first), identical(third, first))
  })
  expect_identical(same, c(TRUE, TRUE))
})

test_that("another user's wisdom changes no bit", {
  other <- other_fftw_user("threads")
  informed <- beside(other, {
    for (size in sizes[1:5]) .C("time_transforms", as.integer(size[1]))
    transforms()
  })
  expect_length(informed, 6)
  expect_true(identical(informed, beside(other, transforms())))
})

for (threads in c("threads", "omp")) {
  test_that(paste0("a user of libfftw3_", threads, " keeps its threads, and lends us none"), {
    other <- other_fftw_user(threads)
    alone <- beside(other, transforms())
    found <- beside(other, {
      .C("ask_for_threads")
      .C("plan", 0L, 0L)
      here <- transforms()
      job <- parallel::mcparallel(transforms())
      forked <- parallel::mccollect(job, wait = FALSE, timeout = 30)[[1]]
      if (is.null(forked)) tools::pskill(job$pid, tools::SIGKILL)
      remembered <- .C("plan", 1L, 0L)[[2]]
      unloadNamespace("kernband")
      .C("time_transforms", 60L)
      list(here = here, forked = forked, kept = c(.C("count_threads", 0L)[[1]], remembered))
    })
    expect_length(alone, 6)
    expect_true(identical(found$here, alone))
    expect_true(identical(found$forked, alone))
    expect_identical(found$kept, c(2L, 1L))
  })
}
