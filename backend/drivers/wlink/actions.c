/* What can be done to a wlink device: the seven UPS commands, its password, and any command. */
#include "backend/drivers/wlink/wlink.h"

/* A test that is seen to end later than this after `test-stop` may just have run out. */
#define STOP_WITHIN (2 * SECOND)

enum ups_command {
	COMMAND_ON,
	COMMAND_OFF,
	COMMAND_TEST,
	COMMAND_TEST_START,
	COMMAND_TEST_STOP,
	COMMAND_BEEPER_ON,
	COMMAND_BEEPER_OFF,
};

static unsigned status_of(const struct device *device)
{
	return ((const struct wlink *)device->state)->status;
}

static bool is_protecting(struct device *device)
{
	enum ups_mode mode = ups_mode(status_of(device));

	return !wlink_output_off(device) && !(status_of(device) & UPS_SHUTDOWN_ASKED) &&
	       mode >= UPS_LINE && mode <= UPS_ECO && mode != UPS_FAULT;
}

static bool is_testing(struct device *device)
{
	return ups_mode(status_of(device)) == UPS_TEST;
}

static bool is_not_testing(struct device *device)
{
	return !is_testing(device);
}

static bool is_muted(struct device *device)
{
	return status_of(device) & UPS_MUTED;
}

static bool is_audible(struct device *device)
{
	return !is_muted(device);
}

static const struct ups_order {
	const char *text;
	bool (*done)(struct device *device);
	const char *point;
	const char *after; /* N_() */
} orders[] = {
	[COMMAND_ON] = { "SON", is_protecting, "ups.mode", N_("turned on") },
	[COMMAND_OFF] = { "SOFF", wlink_output_off, "ups.mode", N_("turned off") },
	[COMMAND_TEST] = { "T", is_testing, "ups.mode", N_("testing the battery") },
	[COMMAND_TEST_START] = { "TL", is_testing, "ups.mode", N_("testing the battery") },
	[COMMAND_TEST_STOP] = { "CT", is_not_testing, "ups.mode", N_("not testing") },
	[COMMAND_BEEPER_ON] = { "BZON", is_audible, "ups.beeper.status", N_("beeper on") },
	[COMMAND_BEEPER_OFF] = { "BZOFF", is_muted, "ups.beeper.status", N_("beeper muted") },
};

static const char *state_words(const struct ups_order *order, struct device *device)
{
	if (order >= &orders[COMMAND_BEEPER_ON])
		return is_muted(device) ? _("beeper muted") : _("beeper on");
	if (wlink_output_off(device) && !ups_is_off(status_of(device)))
		return _("output off");
	return ups_mode_label(status_of(device));
}

/* Sends a command. NULL, with the request ended if it can be, unless the device took it. */
static const cJSON *command(struct request *request, const char *text)
{
	const struct wlink_reply *reply = wlink_write(request, wlink_listed("cmd", text));

	if (!reply)
		return NULL;
	if (cJSON_IsFalse(reply->first))
		request_end(request, OUTCOME_REFUSED, _("the device does not know this command"));
	else if (wlink_failed(reply->first) || ups_is_lost(reply->first))
		request_end(request, OUTCOME_REFUSED, _("the device answered \"%s\""),
			    reply->first->valuestring);
	else
		return reply->first;
	return NULL;
}

/* The status shows what was ordered. That confirms the order only if it could have shown otherwise.
 */
static void end_done(struct request *request, const struct ups_order *order, bool was_so)
{
	struct device *device = request->device;
	const char *state = state_words(order, device);
	bool is_off = order == &orders[COMMAND_OFF], is_stop = order == &orders[COMMAND_TEST_STOP];

	if (was_so &&
	    (is_stop || order->done == is_testing || (is_off && !ups_is_off(status_of(device)))))
		request_end(request, OUTCOME_ACCEPTED,
			    _("%s, as before the command, so its effect cannot be seen"), state);
	else if (is_stop && loop_now(request->site->loop) - request->written > STOP_WITHIN)
		request_end(request, OUTCOME_ACCEPTED,
			    _("%s, but so late that the test may have ended by itself"), state);
	else if (is_off && wlink_output_live(device))
		request_end(request, OUTCOME_CONFIRMED,
			    _("%s, though the card still reads %g V at the output"), state,
			    wlink_output_volts(device));
	else
		request_end(request, OUTCOME_CONFIRMED, "%s", state);
}

static void end_undone(struct request *request, const struct ups_order *order)
{
	struct device *device = request->device;
	bool pending = status_of(device) & UPS_SHUTDOWN_ASKED && !wlink_output_off(device);

	if (order == &orders[COMMAND_OFF] && wlink_output_live(device))
		request_end(
			request, OUTCOME_MISMATCH,
			_("the card took the command, but the output is still live at %g V, and may yet go off"),
			wlink_output_volts(device));
	else if (order <= &orders[COMMAND_OFF] && pending)
		request_end(
			request, OUTCOME_MISMATCH,
			_("the card took the command, and a shutdown is pending: the output may still be live, and may yet go off"));
	else
		request_end(request, OUTCOME_MISMATCH,
			    _("the card took the command, but the UPS still reports: %s"),
			    state_words(order, device));
}

static void read_back(struct request *request, const struct ups_order *order, bool was_so)
{
	int64_t seen = 0;

	while (wlink_read_status(request, OUTCOME_UNKNOWN)) {
		seen = loop_now(request->site->loop);
		if (order->done(request->device)) {
			end_done(request, order, was_so);
			return;
		}
		if (!wlink_pause(request))
			break;
	}
	if (wlink_still_differs(request, seen))
		end_undone(request, order);
}

static void give_order(struct request *request, const struct ups_order *order)
{
	const struct wlink *wlink = request->device->state;

	if (!wlink_identify(request))
		return;
	if (wlink->type == TYPE_OTHER) {
		request_end(request, OUTCOME_INVALID,
			    _("this device is no UPS but of type \"%s\"; use cmd for its commands"),
			    wlink->type_name);
		return;
	}
	if (!wlink_read_status(request, OUTCOME_UNREACHABLE) ||
	    !guard_pass(request, &(struct change){ .point = order->point,
						   .before = state_words(order, request->device),
						   .after = _(order->after) }))
		return;
	/* Afresh, since a test may have ended while the user was asked. */
	if (!wlink_read_status(request, OUTCOME_UNREACHABLE))
		return;
	bool was_so = order->done(request->device);

	if (command(request, order->text))
		read_back(request, order, was_so);
}

static void run_order(struct request *request)
{
	give_order(request, &orders[request->action->code]);
}

static void run_beeper(struct request *request)
{
	bool on = request_arg(request, "state")->value.number != 0;

	give_order(request, &orders[on ? COMMAND_BEEPER_ON : COMMAND_BEEPER_OFF]);
}

static void run_password(struct request *request)
{
	const char *password = request_arg(request, "password")->text;

	if (!guard_pass(request, &(struct change){ .before = "***", .after = "***" }))
		return;
	const struct wlink_reply *reply =
		wlink_write(request, wlink_assignment("pass", cJSON_CreateString(password)));

	if (reply && !cJSON_IsTrue(reply->first)) {
		request_end(request, wlink_failed(reply->first) ? OUTCOME_REFUSED : OUTCOME_UNKNOWN,
			    _("the device did not say that it took the password"));
	} else if (reply) {
		/* So that this console gets back in after a reconnect. */
		xreplace(&request->device->link->password, password);
		xreplace(&((struct wlink *)request->device->state)->password, password);
		request_end(request, OUTCOME_ACCEPTED,
			    _("update the password in your password_env or password_file too"));
	}
}

static bool check_command(struct request *request, struct error *err)
{
	return (request->args.count == 1 && wlink_api_has(request_arg(request, "text")->text)) ||
	       wlink_check_not_api(request, err);
}

static void run_command(struct request *request)
{
	struct buffer text = { 0 };

	LIST_EACH (&request->args, const struct argument, word)
		buffer_join(&text, " ", word->text);
	const cJSON *result = guard_pass(request, &(struct change){ 0 })
				      ? command(request, buffer_text(&text))
				      : NULL;

	buffer_clear(&text);
	if (result && !cJSON_IsTrue(result))
		wlink_format(&text, result);
	if (result)
		request_end(request, OUTCOME_ACCEPTED, "%s", buffer_text(&text));
	buffer_free(&text);
}

const struct action_def wlink_actions[] = {
	{ .name = "on",
	  .help = N_("Turn the UPS on"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .code = COMMAND_ON,
	  .run = run_order },
	{ .name = "off",
	  .help = N_("Turn the UPS off"),
	  .warning = N_("The load loses power. Some cards cannot turn the UPS on again, so it may "
			"take a visit to do that."),
	  .risk = RISK_DISRUPTIVE,
	  .flags = ACTION_UNDOABLE,
	  .code = COMMAND_OFF,
	  .run = run_order },
	{ .name = "test",
	  .help = N_("Test the battery for 10 seconds"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .code = COMMAND_TEST,
	  .run = run_order },
	{ .name = "test-start",
	  .help = N_("Start a long battery test"),
	  .warning = N_("The load runs on the battery, and drains it, until you stop the test."),
	  .risk = RISK_DISRUPTIVE,
	  .flags = ACTION_UNDOABLE,
	  .code = COMMAND_TEST_START,
	  .check = wlink_check_not_api,
	  .run = run_order },
	{ .name = "test-stop",
	  .help = N_("Stop the battery test"),
	  .risk = RISK_CONTROL,
	  .code = COMMAND_TEST_STOP,
	  .check = wlink_check_not_api,
	  .run = run_order },
	{ .name = "beeper",
	  .help = N_("Allow or mute the beeper"),
	  .args = { { .name = "state", .spec = { .type = SPEC_BOOL } } },
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .run = run_beeper },
	{ .name = "password",
	  .help = N_("Change the device's password"),
	  .warning = N_("Every other client will need the new password."),
	  .args = { { .name = "password", .spec = { .type = SPEC_SECRET, .min = 1, .max = 255 } } },
	  .risk = RISK_DISRUPTIVE,
	  .check = wlink_check_not_api,
	  .run = run_password },
	{ .name = "cmd",
	  .help = N_("Send a command of the device's own"),
	  .warning = N_("The command is sent as it is, and its effect is not read back."),
	  .args = { { .name = "text", .repeats = true } },
	  .risk = RISK_DISRUPTIVE,
	  .check = check_command,
	  .run = run_command },
	{ 0 },
};
