/*
 * The one command table. A row serves keys, the prompt, completion, help, the reference and the
 * shell. Add one with REGISTER(commands, name).
 */
#pragma once

#include "backend/util/text.h"
#include "tui/commands/app.h"

enum status {
	STATUS_OK = 0,
	STATUS_FAILED = 1,
	STATUS_USAGE = 2,
	STATUS_UNREACHABLE = 3,
	STATUS_UNKNOWN = 4,
	STATUS_BLOCKED = 5,
};

enum command_group {
	GROUP_DEVICES,
	GROUP_CONTROL,
	GROUP_DEBUG,
	GROUP_COMMISSION,
	GROUP_PRACTICE,
	GROUP_CONSOLE,
	GROUP_KEYS, /* movement and the like, which is bound to keys more often than typed */
};

enum command_trait {
	COMMAND_SHELL_ONLY = 1 << 0,
	COMMAND_CONSOLE_ONLY = 1 << 1,
	COMMAND_OPENS_CONSOLE = 1 << 2, /* from the shell, it runs in a console opened for it */
	COMMAND_INSTANT = 1 << 3,	/* never waits, so it runs at once and outside any task */
	COMMAND_HIDDEN = 1 << 4,
	COMMAND_WRAPS =
		1 << 7, /* before another command, only its `prepare` runs, and then that one */
	COMMAND_STREAMS =
		1
		<< 5, /* goes on until stopped: lines show their time, and a closed pipe ends it */
	COMMAND_ALONE = 1 << 6, /* from the shell it needs no site file and no service */
};

enum {
	ANY_NUMBER = 1 << 20
};

/* A line being completed. */
struct completion {
	struct site *site;
	struct device *selected; /* may be NULL */
	int argc;		 /* the whole words after the command's name */
	char **argv;
	const char *word;   /* the one being typed */
	struct list offers; /* texts, unquoted; filtered by `word` afterwards */
	bool files;	    /* offer file names too */
};

struct call;

struct command {
	const char *name;
	const char *usage;   /* its arguments: "DEVICE [POINT...]" */
	const char *help;    /* N_(); one line */
	const char *example; /* optional; a whole command without "fieldcon" */
	enum command_group group;
	unsigned traits;
	int least, most;		/* arguments */
	const struct option_def *flags; /* its own, as --NAME; one of SPEC_BOOL takes no value */
	void (*complete)(struct completion *completion);
	/* Optional; from the shell only, before any service or site file. May set
	 * call->opens_console. */
	bool (*prepare)(struct call *call, struct error *err);
	int (*run)(struct call *call); /* in a task; returns an enum status */
};

/* Where a call's results go. No text is escaped yet. */
struct output {
	void (*line)(struct call *call, cJSON *line);	   /* takes one line of lines.h */
	void (*text)(struct call *call, const char *text); /* for people; may hold newlines */
	void (*error)(struct call *call, const char *text);
	void (*progress)(struct call *call, double fraction, const char *text);
	/* Optional: lets the user connect to one of these rows, by its "url". */
	void (*offer_links)(struct call *call, const cJSON *rows);
};

/* One run of a command. */
struct call {
	struct app *app;
	struct site *site;
	const struct command *command;
	int argc; /* without the command's name and flags */
	char **argv;
	struct options flags; /* its own; the parent is app->flags */
	bool opens_console;
	bool cancelled; /* Ctrl-C, Esc or quitting: return soon */
	int status;

	/* The front end sets these before call_start(). */
	struct client *client;	 /* it outlasts the call */
	struct device *selected; /* in the console; what a missing DEVICE means */
	struct list marked;	 /* in a fleet table; if there are any, they are meant instead */
	const struct output *output;
	void (*done)(struct call *call); /* frees the call, then or later */
	void *owner;

	struct task *task;
	int64_t surveyed; /* ms already spent listening for devices */
	struct list requests;
	struct batch *batch;
};

REGISTRY(commands, struct command);
const struct command *command_find(const char *name);
/* Adds every row but the hidden ones, sorted by group and name. */
void command_list(struct list *list);
const char *command_group_name(enum command_group group); /* marked with N_() */

/* Splits a line into words, with '...', "..." and \ as in a shell. The caller frees the texts. */
bool words_split(const char *line, struct list *words, struct error *err);
/* The same for a line still being typed. Returns where its last word, perhaps empty, starts. */
size_t words_split_partial(const char *line, struct list *words);
/* Appends the word, quoted if words_split() needs that. */
void words_quote(struct buffer *out, const char *word);

/*
 * Reads the flag at words[*at] by the table, and moves *at to its last word. Returns NULL and
 * leaves *at alone if the table lacks it. *value is NULL if a needed value is missing.
 */
const struct option_def *flag_read(const struct option_def *table, int count, char *const *words,
				   int *at, const char **value);
bool flag_like(const char *word);
const char *flag_short(const struct option_def *def); /* "-s", or NULL */
void flag_offer(struct nearest *nearest, const struct option_def *table);
/* A flag whose hint ends with "..." may be repeated, and its values are joined by spaces. */
bool flag_store(struct options *options, const struct option_def *def, const char *value,
		struct error *err);
/* Appends the usage, help, flags and example of a command. */
void command_describe(struct buffer *out, const struct command *command);

/* Looks the command up, and checks its flags and the number of arguments. words[0] is its name. */
struct call *call_new(struct app *app, int count, char *const *words, struct error *err);
struct call *call_parse(struct app *app, const char *line, struct error *err);
void call_start(struct call *call);
/* Cancels its requests, and wakes it. */
void call_cancel(struct call *call);
void call_free(struct call *call);

/* Results. call_line() and call_row() take their JSON; device may be NULL. */
void call_line(struct call *call, cJSON *line);
void call_row(struct call *call, struct device *device, cJSON *row);
void call_say(struct call *call, const char *format, ...) PRINTF(2, 3);
void call_progress(struct call *call, double fraction, const char *format, ...) PRINTF(3, 4);
/* A word beside the result. From the shell it goes to standard error. */
void call_remark(struct call *call, const char *format, ...) PRINTF(2, 3);
/* These report an error and return a status, so that a command can return their result. */
int call_fail(struct call *call, int status, const char *format, ...) PRINTF(3, 4);
int call_error(struct call *call, const struct error *err); /* STATUS_USAGE */

/* --timeout in ms, or the fallback. */
int64_t call_timeout(const struct call *call, int64_t fallback);
/* Waits for `ms` or a task_wake(call->task). False once the call is cancelled. */
bool call_wait(struct call *call, int64_t ms);
/* Runs queries side by side under --timeout, and waits for all. The caller frees them. */
void call_run_all(struct call *call, const struct list *requests);
/* The same, but each has the whole of --timeout from its turn, also on a bus. */
void call_run_each(struct call *call, const struct list *requests);
enum outcome call_run(struct call *call, struct request *request);
/* Prints the rows and the outcome of a request that has ended. */
void call_report(struct call *call, const struct request *request);
/* Runs writes as one batch, prints their rows and outcomes, and returns the status. */
int call_write(struct call *call, const struct list *requests);
/*
 * Adds the devices that the word means, or reports why not. From the shell a pattern listens for
 * a while first, unless it is for a write; in a replay it waits for the capture's end.
 */
bool call_select(struct call *call, const char *word, bool write, struct list *devices);
/* A row for the flags of a command that selects by a pattern. */
#define LISTEN_FLAG \
	{ \
		.name = "listen", .hint = "TIME", .spec = { SPEC_DURATION, 0, 86400 }, \
		.help = N_("From the shell, listen this long for the devices that a pattern fits") \
	}
/* After they were asked: says how many it heard, if the word may fit others that were silent. */
void call_note_heard(struct call *call, const char *word, const struct list *devices);
/* Starts every link and listens for the devices behind brokers; in the console it returns at once.
 */
void call_survey(struct call *call);

/*
 * Completes the end of a line. Adds the offers (texts to free, unquoted and sorted), and returns
 * the offset at which the word being completed starts. *files says whether file names fit too.
 */
size_t complete_line(struct app *app, struct device *selected, const char *line,
		     struct list *offers, bool *files);
void complete_offer(struct completion *completion, const char *format, ...) PRINTF(2, 3);
void complete_devices(struct completion *completion);
void complete_files(struct completion *completion);
void complete_urls(struct completion *completion); /* schemes, and the serial ports that exist */
