/* The running program: its flags, its loop, its site, and the services attached to them. */
#pragma once

#include "backend/core/site.h"

struct app {
	struct loop *loop; /* always in real time, unlike site->loop in a replay */
	struct site *site;
	struct options flags; /* the global ones by their long names, read with options_*() */
	bool console;	      /* the full-screen console is, or will be, open */
	/* Runs on the loop for SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGCONT and SIGWINCH. */
	void (*signalled)(struct app *app, int signal);
	struct list farewells; /* texts printed to standard error once the screen is restored */
};

/* Something that runs beside every command, such as the journal: REGISTER(services, name). */
struct service {
	const char *name;
	int order; /* lower starts sooner and stops later */
	/* Each is optional. A false return ends the program with status 2. */
	bool (*prepare)(struct app *app, struct error *err); /* before the site file is read */
	bool (*start)(struct app *app, struct error *err);   /* after it, before any link opens */
	void (*stop)(struct app *app); /* after the links close; only if `start` was passed */
};

/* The global flags. */
extern const struct option_def global_flags[];

void app_farewell(struct app *app, const char *format, ...) PRINTF(2, 3);

/*
 * Opens the console, calls site_start(), runs `first` in it unless that is NULL, and returns the
 * exit status. It takes `first`, and has ended every call that it started when it returns.
 */
struct call;
int console_run(struct app *app, struct call *first);
