/*
 * Where a client stands: its folder, user, environment and language. In a session they are not
 * those of the process. A task, an errand and a site's listener each work in the surroundings that
 * they were started in, so no caller passes them on. NULL stands for the usual ones, which are at
 * first the process's own.
 */
#pragma once

#include <locale.h>

#include "backend/util/list.h"

struct surroundings {
	char *folder;
	char *user;	       /* its name in the journal */
	struct list variables; /* "NAME=VALUE" */
	int pid;	       /* of the client, whose descriptors /dev/stdin and its like mean */
	int umask;
	_Atomic(locale_t) locale; /* borrowed; see surroundings_speak() */
	_Atomic unsigned holders;
};

/* The caller holds it, and fills it in before its first use. */
struct surroundings *surroundings_new(void) NEVER_NULL;
/* Both take NULL. */
struct surroundings *surroundings_hold(struct surroundings *surroundings);
void surroundings_release(struct surroundings *surroundings);

/* Makes them this thread's, and returns the earlier ones, to be entered again afterwards. */
struct surroundings *surroundings_enter(struct surroundings *surroundings);
/* Those that were entered. */
struct surroundings *surroundings_entered(void);
/* Those that were entered, else the usual ones; NULL for the process's own. */
struct surroundings *surroundings_now(void);
/* Holds them as what NULL means on this thread. */
void surroundings_make_usual(struct surroundings *surroundings);
/* Sets the locale of surroundings_now(), which must not be NULL. */
void surroundings_speak(locale_t locale);

/* As getenv(). */
const char *surroundings_variable(const char *name);
/* The path by which this process reaches what the client means, for the caller to free. */
char *surroundings_path(const char *path) NEVER_NULL;
