/*
 * The console's life. It is opened once, and keeps its panes, selections and lock while terminals
 * come and go. Opening and closing run the loop, so they are called outside it.
 */
#pragma once

#include "tui/commands/command.h"

/*
 * The whole life on the process's own terminal. It runs `first` unless that is NULL, takes it, and
 * returns the exit status.
 */
int console_run(struct app *app, struct call *first);

/* `may_quit` is optional, and may turn a user's quit down. */
void console_open(struct app *app, bool (*may_quit)(void));
/* Returns once every call that it started has ended. */
void console_close(void);

/* Loads what the app's flags and the terminal's type ask for. In a task, the loop goes on. */
bool console_prepare(struct app *app, struct error *err);
/* Takes the terminal that terminal_use() named, as a new client with the authority of the flags. */
void console_attach(void);
/* Ends that client's motions, calls and questions, and gives the terminal back. It never waits. */
void console_detach(void);
/* Runs a command in it, and takes the call. */
void console_adopt(struct call *call);

/* For whoever runs the loop: call it after each turn. */
void console_turn(void);
void console_received(const char *bytes, size_t length);
void console_drained(void);
/* SIGWINCH, SIGCONT or SIGTSTP. False for any other. */
bool console_signalled(int number);
/* Takes no more commands, whatever may_quit() says. */
void console_leave(void);
/* Whether it takes none: it was left, or has no terminal. */
bool console_closing(void);
