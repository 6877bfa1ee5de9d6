/* The console's life: opening, attaching, signals, suspending and closing. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/surroundings.h"
#include "tui/console/keymap.h"
#include "tui/console/paint.h"
#include "tui/console/past.h"
#include "tui/console/private.h"
#include "tui/console/theme.h"
#include "tui/console/tty.h"
#include "tui/widgets/grid.h"
#include "tui/widgets/overlay.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

static struct {
	struct app *app;
	struct client *client; /* the last one, even once it has left */
	bool (*may_quit)(void);
	const char *usual_theme; /* for the last terminal; NULL before the first */
	bool slow, attached;
	bool quitting, suspending, whole_job;
	int64_t rang;
} console;

struct app *console_app(void)
{
	return console.app;
}

struct site *console_site(void)
{
	return !console.app ? NULL : moment_site() ? moment_site() : console.app->site;
}

struct client *console_client(void)
{
	return console.client;
}

bool console_slow(void)
{
	return console.slow;
}

void console_bell(void)
{
	if (!console.app || terminal_busy() || clock_monotonic() - console.rang < SECOND)
		return;
	console.rang = clock_monotonic();
	terminal_write("\a", 1);
}

bool console_covered(void)
{
	return overlay_top();
}

struct stamp console_key_for(const char *command)
{
	const struct binding *binding = keymap_reverse(console_pane()->name, command);

	return binding ? key_name(binding->key) : (struct stamp){ "" };
}

/* Motion ends first, on every way out, before anything that could wait for the terminal. */
static void end_motion(void)
{
	layout_set_active(false);
	site_end_motion(console.app->site, console.client);
}

void console_leave(void)
{
	console.quitting = true;
}

void console_quit(void)
{
	if (!console.may_quit || console.may_quit())
		console_leave();
}

bool console_closing(void)
{
	return console.quitting;
}

static void tell_of_motion(void)
{
	if (site_in_motion(console.app->site, console.client))
		console_message(ROLE_WARNING, _("Stopping whatever is still moving…"));
}

void console_suspend(bool whole_job)
{
	console.suspending = true;
	console.whole_job = whole_job;
	tell_of_motion();
}

static void take_screen(void)
{
	paint_take();
	redraw_resize();
}

void console_turn(void)
{
	if (!console.suspending || console.quitting)
		return;
	end_motion();
	if (site_in_motion(console.app->site, console.client))
		return;
	console.suspending = false;
	terminal_give_back();
	terminal_stop_process(console.whole_job);
	take_screen();
	layout_set_active(true);
}

bool console_signalled(int number)
{
	if (number == SIGWINCH)
		redraw_resize();
	else if (number == SIGCONT)
		take_screen();
	else if (number == SIGTSTP)
		console_suspend(false);
	else
		return false;
	return true;
}

void console_drained(void)
{
	redraw_hurry();
}

void console_adopt(struct call *call)
{
	calls_adopt(call, NULL);
}

/* A theme that the user chose stays, unless this terminal differs from the last in having colours.
 */
static bool load_theme(const struct app *app, struct error *err)
{
	const char *name = options_given(&app->flags, "theme");
	const char *no_colour = surroundings_variable("NO_COLOR");
	const char *usual = (no_colour && *no_colour) || !paint_has_colour() ? "mono" : "dark";

	if (!name && console.usual_theme && !strcmp(usual, console.usual_theme))
		return true;
	if (!theme_load(name ? name : usual, err))
		return false;
	console.usual_theme = usual;
	return true;
}

bool console_prepare(struct app *app, struct error *err)
{
	const char *keymap = options_given(&app->flags, "keymap");

	return ((!keymap && console.usual_theme) ||
		keymap_load(keymap ? keymap : "default", err)) &&
	       paint_open(options_bool(&app->flags, "mouse"), err) && load_theme(app, err);
}

static void warn(const char *text)
{
	console_message(ROLE_WARNING, "%s", text);
}

void console_open(struct app *app, bool (*may_quit)(void))
{
	static const struct display display = { warn, console_redraw };

	console.app = app;
	console.may_quit = may_quit;
	console.quitting = true;
	app->display = &display;
	app->console = true;
	overlay_watch(console_redraw);
	prompt_start();
	status_start();
	layout_start();
	layout_set_active(false);
}

void console_attach(void)
{
	struct app *app = console.app;
	struct client *earlier = console.client;

	console.client = client_hold(app_join(app, console_asker));
	console.client->locked = earlier && earlier->locked;
	client_release(earlier);
	console.attached = true;
	console.quitting = console.suspending = false;
	grid.slow = console.slow = options_bool(&app->flags, "slow");
	grid.ascii = options_bool(&app->flags, "ascii");
	input_start();
	layout_set_active(true);
	paint_take();
	redraw_start();
}

static void stop_work(void)
{
	console.quitting = true;
	input_stop();
	end_motion();
	calls_cancel_all();
	fetch_stop();
	overlay_close_all();
}

void console_detach(void)
{
	if (!console.attached)
		return;
	stop_work();
	past_stop();
	client_leave(console.client);
	console.attached = false;
	redraw_stop();
	terminal_give_back();
}

static void forget_terminal(void)
{
	paint_close();
	keymap_free();
	console.usual_theme = NULL;
}

void console_close(void)
{
	struct app *app = console.app;

	if (console.attached) {
		stop_work();
		tell_of_motion();
	}
	while (calls_running() || (console.client && site_in_motion(app->site, console.client)))
		loop_once(app->loop, 50);
	history_close();
	console_detach();
	overlay_close_all();
	forget_terminal();
	calls_stop();
	layout_stop();
	status_stop();
	prompt_stop();
	places_free();
	points_free_all();
	rows_free_all();
	table_free_all();
	grid_free();
	app->display = NULL;
	client_release(console.client);
	console.client = NULL;
	console.app = NULL;
}

static void signalled(struct app *app UNUSED, int number)
{
	if (console.attached && !console_signalled(number))
		console_leave();
}

int console_run(struct app *app, struct call *first)
{
	static const struct terminal_client client = { console_received, redraw_hurry,
						       console_leave };
	void (*earlier)(struct app *, int) = app->signalled;
	struct error err;

	if (!console_prepare(app, &err) ||
	    !tty_open(app->loop, &client, options_bool(&app->flags, "slow"), &err)) {
		app_farewell(app, "fieldcon: %s", err.text);
		forget_terminal();
		call_free(first);
		return STATUS_USAGE;
	}
	app->signalled = signalled;
	console_open(app, NULL);
	console_attach();
	if (!moment_site())
		site_start(app->site);
	if (first)
		console_adopt(first);
	if (app->farewells.count)
		warn(app->farewells.items[0]);
	while (!console.quitting) {
		loop_once(app->loop, FOREVER);
		console_turn();
	}
	console_close();
	tty_close();
	app->signalled = earlier;
	return STATUS_OK;
}
