/* The console's life: opening, signals, suspending and closing. */
#include <signal.h>
#include <stdlib.h>

#include "tui/console/keymap.h"
#include "tui/console/paint.h"
#include "tui/console/private.h"
#include "tui/console/terminal.h"
#include "tui/console/theme.h"
#include "tui/widgets/grid.h"
#include "tui/widgets/overlay.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

static struct {
	struct app *app;
	struct client *client;
	bool slow;
	bool quitting, suspending, whole_job;
	int64_t rang;
} console;

struct app *console_app(void)
{
	return console.app;
}

struct site *console_site(void)
{
	return console.app ? console.app->site : NULL;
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
	site_end_motion(console.app->site);
	if (site_in_motion(console.app->site))
		console_message(ROLE_WARNING, _("Stopping whatever is still moving…"));
}

void console_quit(void)
{
	console.quitting = true;
}

bool console_closing(void)
{
	return console.quitting;
}

void console_suspend(bool whole_job)
{
	console.suspending = true;
	console.whole_job = whole_job;
}

static void take_screen(void)
{
	paint_take();
	redraw_resize();
}

static void suspend(void)
{
	end_motion();
	while (site_in_motion(console.app->site) && !console.quitting) {
		loop_once(console.app->loop, 50);
		site_end_motion(console.app->site);
	}
	console.suspending = false;
	if (console.quitting)
		return;
	terminal_give_back();
	terminal_stop_process(console.whole_job);
	take_screen();
	layout_set_active(true);
}

static void signalled(struct app *app UNUSED, int number)
{
	if (number == SIGWINCH)
		redraw_resize();
	else if (number == SIGCONT)
		take_screen();
	else if (number == SIGTSTP)
		console_suspend(false);
	else
		console_quit();
}

static bool load_theme(const struct app *app, struct error *err)
{
	const char *name = options_given(&app->flags, "theme");
	const char *no_colour = getenv("NO_COLOR");

	if (!name)
		name = (no_colour && *no_colour) || !paint_has_colour() ? "mono" : "dark";
	return theme_load(name, err);
}

static bool open_screen(struct app *app, struct error *err)
{
	static const struct terminal_client client = { input_received, redraw_hurry, console_quit };
	const char *keymap = options_given(&app->flags, "keymap");

	console.slow = options_bool(&app->flags, "slow");
	if (!keymap_load(keymap ? keymap : "default", err) ||
	    !paint_open(options_bool(&app->flags, "mouse"), err))
		return false;
	if (load_theme(app, err) && terminal_open(app->loop, &client, console.slow, err))
		return true;
	paint_close();
	return false;
}

static void warn(const char *text)
{
	console_message(ROLE_WARNING, "%s", text);
}

static void start(struct app *app)
{
	static const struct display display = { warn, console_redraw };

	console.app = app;
	app->display = &display;
	app->console = true;
	app->signalled = signalled;
	console.client = app_join(app, console_asker);
	grid.slow = console.slow;
	grid.ascii = options_bool(&app->flags, "ascii");
	overlay_watch(console_redraw);
	prompt_start();
	status_start();
	layout_start();
	paint_take();
	redraw_start();
	site_start(app->site);
}

static void stop(struct app *app)
{
	input_stop();
	end_motion();
	calls_cancel_all();
	overlay_close_all();
	while (calls_running() || site_in_motion(app->site))
		loop_once(app->loop, 50);
	history_close();
	client_leave(client_hold(console.client));
	overlay_close_all();
	redraw_stop();
	terminal_close();
	paint_close();
	calls_stop();
	fetch_stop();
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

int console_run(struct app *app, struct call *first)
{
	void (*earlier)(struct app *, int) = app->signalled;
	struct error err;

	if (!open_screen(app, &err)) {
		app_farewell(app, "fieldcon: %s", err.text);
		keymap_free();
		if (first)
			call_free(first);
		return STATUS_USAGE;
	}
	start(app);
	if (first)
		calls_adopt(first, NULL);
	while (!console.quitting) {
		loop_once(app->loop, FOREVER);
		if (console.suspending)
			suspend();
	}
	stop(app);
	keymap_free();
	app->signalled = earlier;
	return STATUS_OK;
}
