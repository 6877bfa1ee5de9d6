/* Jog mode in the Robots pane. Its keys are fixed, so that no keymap can move a robot by mistake.
 */
#include <string.h>

#include "backend/site/select.h"
#include "tui/panes/robots.h"

static const struct {
	int key;
	enum direction direction;
} motion_keys[] = {
	{ K_LEFT, DIRECTION_LEFT },    { K_RIGHT, DIRECTION_RIGHT },  { K_UP, DIRECTION_UP },
	{ K_DOWN, DIRECTION_DOWN },    { ',', DIRECTION_TURN_LEFT },  { '<', DIRECTION_TURN_LEFT },
	{ '.', DIRECTION_TURN_RIGHT }, { '>', DIRECTION_TURN_RIGHT },
};

/* The robot that jog mode was entered for, whatever is selected afterwards. */
static struct device *jogged;

static bool has_the_keys(void)
{
	enum jog_phase phase = jogged ? jog_phase(jogged) : JOG_OFF;

	return phase != JOG_OFF && phase != JOG_LEAVING;
}

void robots_jog_leave(void)
{
	if (jogged)
		jog_leave(jogged);
}

static enum direction direction_of(int key)
{
	for (size_t i = 0; i < COUNT(motion_keys); i++) {
		if (motion_keys[i].key == key)
			return motion_keys[i].direction;
	}
	return DIRECTION_STOP;
}

/* The keys that lead out of the pane or the console, which jog mode must not hold back. */
static bool leads_away(int key)
{
	if (key == K_TAB || key == K_ENTER)
		return false;
	return key < ' ' || (key < K_BACKSPACE && strchr("0123456789q:?[]", key));
}

bool robots_jog_key(int key)
{
	enum direction direction = direction_of(key);

	/* An arrow that is still repeating as the mode ends must not wander through the pane. */
	if (!has_the_keys())
		return jogged && direction != DIRECTION_STOP;
	jog_hold(jogged, direction);
	if (key == K_ESCAPE || key == CONTROL('c') || key == 'J') {
		jog_leave(jogged);
		return true;
	}
	if (!leads_away(key))
		return true;
	jog_leave(jogged);
	return false;
}

const struct hint *robots_jog_hints(void)
{
	static const struct hint hints[] = {
		{ .command = "", .label = N_("travel"), .key = "← →" },
		{ .command = "", .label = N_("lift"), .key = "↑ ↓" },
		{ .command = "", .label = N_("turn"), .key = ", ." },
		{ .command = "", .label = N_("stop moving"), .key = "space" },
		{ .command = "", .label = N_("leave jog mode"), .key = "esc" },
		{ 0 },
	};

	return has_the_keys() ? hints : NULL;
}

static void describe_phase(struct buffer *out, const struct device *device)
{
	const struct robot *robot = device->state;
	enum jog_phase phase = jog_phase(device);

	if (phase == JOG_MOVING)
		buffer_printf(out, _("JOG: moving %s"),
			      code_label(robot_directions, robot->moving).text);
	else if (phase == JOG_READY)
		buffer_add_text(out, _("JOG: hold a key to move"));
	else if (phase == JOG_CONNECTING)
		buffer_add_text(out, _("JOG: connecting"));
	else if (phase == JOG_STOPPING || phase == JOG_LEAVING)
		buffer_add_text(out, _("JOG: stopping"));
}

void robots_jog_banner(struct canvas *canvas, const struct device *device)
{
	struct buffer text = { 0 };

	describe_phase(&text, device);
	if (text.length) {
		struct canvas row = canvas_take_top(canvas, 1);

		canvas_fill(row, ROLE_BANNER);
		canvas_centre(row, 0, ROLE_BANNER, buffer_text(&text));
	}
	buffer_free(&text);
}

static enum role show_badge(UNUSED struct app *app, struct buffer *out)
{
	if (jogged && jog_phase(jogged) > JOG_ASKING)
		buffer_add_text(out, _("JOG"));
	return ROLE_BANNER;
}

static const struct badge jog_badge = { .order = 5, .show = show_badge };

REGISTER(badges, jog_badge);

static void mode_ended(struct request *request)
{
	jogged = NULL;
	request_free(request);
	console_redraw();
}

static struct device *choose_robot(struct call *call)
{
	struct list devices = { 0 };
	struct device *device = call->selected;
	struct error err;

	if (call->argc) {
		if (!site_select(call->site, call->argv[0], SELECT_WRITE, &devices, &err)) {
			call_error(call, &err);
			return NULL;
		}
		device = devices.count == 1 ? devices.items[0] : NULL;
		list_free(&devices, NULL);
	}
	if (device && device->kind == &robot_kind)
		return device;
	call_fail(call, STATUS_USAGE, _("Jog mode needs one robot: select it, or name it"));
	return NULL;
}

static int run_jog(struct call *call)
{
	struct device *device = choose_robot(call);
	struct error err;

	if (!device)
		return STATUS_USAGE;
	if (jogged)
		return call_fail(call, STATUS_USAGE,
				 _("Jog mode is still ending. Wait until the robot is at rest"));
	console_show_device(device);
	console_show_tab(ROBOTS_OVERVIEW);
	if (!jog_enter(console_client(), device, mode_ended, &err))
		return call_error(call, &err);
	/* In a replay it has ended already. */
	jogged = jog_phase(device) == JOG_OFF ? NULL : device;
	return STATUS_OK;
}

static const struct command jog_command = {
	.name = "jog",
	.usage = "[ROBOT]",
	.help = N_("Move the robot with the keys"),
	.group = GROUP_CONTROL,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 1,
	.complete = complete_devices,
	.run = run_jog,
};

REGISTER(commands, jog_command);
