/*
 * The running program: its flags, its loop, its site, and the services attached to them. In a
 * session, each shell command has an app of its own on the one site, and the services have the
 * console's.
 */
#pragma once

#include "backend/core/site.h"
#include "backend/loop/outlet.h"

/* A front end that stays on screen. */
struct display {
	void (*warn)(const char *text);
	void (*redraw)(void); /* for a change that no notice tells of */
};

struct app {
	struct loop *loop; /* always in real time, unlike site->loop in a replay */
	struct site *site;
	struct options flags; /* the global ones by their long names, read with options_*() */
	bool console;	      /* the full-screen console is, or will be, open */
	/* Runs on the loop for SIGTSTP, SIGCONT, SIGWINCH and each signal that asks to quit. */
	void (*signalled)(struct app *app, int signal);
	void *front; /* for that function */
	/* In a session, the links that a shell command would have had alone; else NULL. */
	const struct list *links;
	/* For a service, which has no call: the open console, or NULL. */
	const struct display *display;
	struct list connects; /* the words of --connect and the URLs given, as texts */
	int status; /* a service may set this; it is the exit status unless the command has a worse
		       one */
	struct outlet *output, *errors; /* standard output and error; the console uses neither */
	bool interrupted;		/* a signal has asked to quit */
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

/* Takes the global flags out of a command line, and adds the other words to the list, uncopied. */
bool app_read_flags(struct app *app, int argc, char **argv, struct list *words, struct error *err);
/*
 * Chooses a UTF-8 locale, and the language by the flags or else the environment. Within a client's
 * surroundings it sets only their language, once app_serve_any_language() has been called.
 */
void app_set_language(const struct app *app);
void app_serve_any_language(void);
/* The journal that the flags mean, for the caller to free. */
char *app_journal_path(const struct app *app) NEVER_NULL;
/* Makes the client that the flags describe. The front end calls client_leave() as it ends. */
struct client *app_join(struct app *app, struct asker asker);

void app_farewell(struct app *app, const char *format, ...) PRINTF(2, 3);
