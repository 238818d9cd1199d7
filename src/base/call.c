#include "base/call.h"

static _Thread_local kb_call *current;

void kb_enter(kb_call *call) {
  call->outer = current;
  current = call;
}

void kb_leave(const kb_call *call) {
  current = call->outer;
}

kb_call *kb_current_call(void) {
  return current;
}

const kb_fault *kb_attempt(void (*work)(void *), void *context) {
  jmp_buf escape, *volatile outer = current->escape;
  current->escape = &escape;
  if (setjmp(escape) != 0) {
    current->escape = outer;
    return &current->fault;
  }
  work(context);
  current->escape = outer;
  return NULL;
}

void kb_stop(kb_fault fault) {
  current->fault = fault;
  longjmp(*current->escape, 1);
}

void kb_fail(const char *problem) {
  kb_stop((kb_fault){"internal", problem});
}

void kb_check_interrupt(void) {
  if (current->host.poll)
    current->host.poll();
}

void kb_show_progress(double share) {
  if (current->host.progress)
    current->host.progress(share);
}
