/*
 * What panes may ask of the open console; there is only ever one. While none is open,
 * console_message(), console_bell() and console_redraw() do nothing.
 */
#pragma once

#include "backend/loop/file_kind.h"
#include "tui/commands/command.h"
#include "tui/widgets/focus.h"
#include "tui/widgets/keys.h"

struct pane;

/* NULL while no console is open. */
struct app *console_app(void);
struct site *console_site(void);
/* The one at the terminal, or the last that was. */
struct client *console_client(void);
/* The screen is drawn each second and after every key and notice. Call this for other changes. */
void console_redraw(void);
/* True under --slow. */
bool console_slow(void);
/* Puts raw text on the status line, with the time. `:messages` lists the earlier ones. */
void console_message(enum role role, const char *format, ...) PRINTF(2, 3);
void console_bell(void);

/* What is selected now. */
struct selection console_selection(void);
const struct pane *console_pane(void);
/* Shows a pane by name. From one without a digit, `back` (Esc) returns to the pane before. */
void console_show(const char *name);
void console_back(void);
/* Shows a tab of the present pane, by its untranslated title. */
void console_show_tab(const char *title);
/* Shows the pane that lists the device, with the device selected. */
void console_show_device(struct device *device);

/*
 * Runs a command line as if it were typed, with `device` (NULL for the selected one) as what a
 * missing DEVICE means. Quote any text from outside with words_quote(). Results go to the status
 * line, or to a viewer if they are longer.
 */
void console_command(struct device *device, const char *format, ...) PRINTF(2, 3);
/* As `do` and `set`, on exactly this device and with no quoting. False with the usage error. */
bool console_do(struct device *device, const char *action, int count, char *const *words,
		struct error *err);
bool console_set(struct device *device, int count, char *const *assignments, struct error *err);
/* Opens the `:` prompt with this text already typed. */
void console_prompt(const char *text);

/* From a task: asks a question that y accepts. It serves questions that are not the guard's. */
bool console_confirm(const struct question *question);
/*
 * Asks before a file is replaced, if the rule for overwriting allows it at all; `bytes` may be
 * NULL. Returns STATUS_OK to go ahead, and else has said why not.
 */
int console_may_replace(struct call *call, const char *path, const struct file_kind *kind,
			const struct buffer *bytes);
/* Whether a menu, form, question or the prompt has the keys, in place of the pane. */
bool console_covered(void);
/* The first key that the live keymap binds to a command line in this pane, or "" for none. */
struct stamp console_key_for(const char *command);

/* A word in the top bar, such as REC. Add one with REGISTER(badges, name). */
struct badge {
	int order; /* lower is further left */
	/* Appends nothing while it does not apply. */
	enum role (*show)(struct app *app, struct buffer *out);
};
