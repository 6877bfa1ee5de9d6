/* `go-live`: from a station's serial port to its first report on the broker, step by step. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/setup.h"
#include "backend/site/select.h"
#include "tui/commands/plan.h"

#define LOOK_EVERY 50
#define QUERY_WAIT (10 * SECOND)
#define PROBE_WAIT (2 * SECOND)
#define BOOT_WAIT MINUTE
/* To boot and join the mobile network, on top of the period between reports. */
#define JOIN_WAIT (3 * MINUTE)

struct flow {
	struct call *call;
	struct device *device;
	const struct setup_port *port;
	cJSON *settings;      /* before the restart */
	char *word;	      /* the station's name or id */
	struct list stations; /* it, on each broker that could serve it */
	struct buffer sends_to;
	bool sends_here;
	int64_t restarted, deadline;
	bool dropped;
	struct device *reporter; /* of a report since the restart */
	unsigned long malformed; /* its count of those, before that report was read */
	bool garbled;
	struct buffer detail; /* of the step under way */
};

static int64_t now(const struct flow *flow)
{
	return loop_now(flow->call->site->loop);
}

static int say(struct flow *flow, int status, const char *format, ...) PRINTF(3, 4);

static int say(struct flow *flow, int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);

	va_end(args);
	buffer_join(&flow->detail, " ", text);
	free(text);
	return status;
}

/* Reads one point, or with NULL the settings. --timeout is for the report, and only shortens it. */
static struct request *ask(struct flow *flow, struct device *device, const char *point, int64_t ms)
{
	struct call *call = flow->call;
	struct request *get = request_new_get(device, point != NULL, (char *const *)&point, NULL);

	get->scope = SCOPE_SETTINGS;
	get->timeout = MIN(ms, call_timeout(call, ms));
	get->cancelled = call->cancelled;
	request_set_client(get, call->client);
	list_add(&call->requests, get);
	request_run(get);
	list_remove(&call->requests, get);
	return get;
}

static bool answers(struct flow *flow, struct device *device, const char *point, int64_t ms)
{
	struct request *get = ask(flow, device, point, ms);
	bool answered = get->outcome == OUTCOME_ANSWERED;

	request_free(get);
	return answered;
}

static int read_port(struct flow *flow, cJSON **settings)
{
	struct request *get = ask(flow, flow->device, NULL, QUERY_WAIT);
	int status = outcome_status(get->outcome);

	*settings = plan_settings(get);
	if (status)
		say(flow, status, "%s", get->detail);
	request_free(get);
	return status;
}

static int check_port(struct flow *flow)
{
	int status = read_port(flow, &flow->settings);

	return status ? status : say(flow, status, _("%s answered."), device_label(flow->device));
}

static int take_own_identity(struct flow *flow)
{
	const char *first = json_string(flow->settings, flow->port->identity[0]);
	const char *second = json_string(flow->settings, flow->port->identity[1]);

	if (!first || !second)
		return say(
			flow, STATUS_USAGE,
			_("This build does not tell its whole id; give the station after the port, as %s."),
			flow->port->station->id_form);
	flow->word = xformat("%s:%s/%s", flow->port->station->name, first, second);
	return say(flow, STATUS_OK, "%s", flow->word);
}

static int check_identity(struct flow *flow)
{
	if (!flow->word)
		return take_own_identity(flow);
	char *id = setup_station_id(flow->port, flow->call->site, flow->word);
	int status = STATUS_OK;

	if (!id)
		return say(flow, STATUS_USAGE,
			   _("%s is no name or id of a station that %s can set up"), flow->word,
			   device_label(flow->device));
	for (size_t i = 0; i < COUNT(flow->port->identity); i++) {
		const char *held = json_string(flow->settings, flow->port->identity[i]);
		char *wanted = setup_id_part(id, i);

		if (held && strcmp(held, wanted))
			status = say(flow, STATUS_FAILED, _("%s is %s, but %s needs %s."),
				     flow->port->identity[i], held, flow->word, wanted);
		free(wanted);
	}
	if (!status)
		say(flow, status, "%s", id);
	free(id);
	return status;
}

static bool is_coming_up(const struct flow *flow)
{
	LIST_EACH (&flow->stations, const struct device, station)
		if (station->link->state == LINK_CONNECTING || station->link->state == LINK_LOGIN ||
		    (station->link->state == LINK_UP && station->link->hearing.subscribing))
			return true;
	return false;
}

static int check_broker(struct flow *flow)
{
	int64_t until = now(flow) + QUERY_WAIT;
	struct error err;

	if (!site_select(flow->call->site, flow->word, 0, &flow->stations, &err))
		return say(flow, STATUS_USAGE, "%s", err.text);
	LIST_EACH (&flow->stations, struct device, station)
		link_start(station->link);
	while (is_coming_up(flow) && now(flow) < until && call_wait(flow->call, LOOK_EVERY))
		;
	LIST_EACH (&flow->stations, const struct device, station)
		if (station->link->state == LINK_UP)
			return say(flow, STATUS_OK, _("Listening on %s."),
				   link_label(station->link));
	const struct link *link = ((const struct device *)flow->stations.items[0])->link;

	return say(flow, link->refused ? STATUS_FAILED : STATUS_UNREACHABLE, _("no link to %s: %s"),
		   link_label(link),
		   *link->reason ? link->reason : _("the connection did not come up in time"));
}

/* The station may know the broker by another address than we do, so a difference is no failure. */
static int check_address(struct flow *flow)
{
	for (size_t i = 0; i < COUNT(flow->port->channels); i++) {
		const char *host = json_string(flow->settings, flow->port->channels[i].host);
		int port = 0;

		json_integer(json_get(flow->settings, flow->port->channels[i].port), &port);
		if (!host || !host[strspn(host, "0.")] || !port)
			continue;
		buffer_printf(&flow->sends_to, "%s%s:%d", flow->sends_to.length ? ", " : "", host,
			      port);
		LIST_EACH (&flow->stations, const struct device, station)
			flow->sends_here |= !strcasecmp(station->link->host, host) &&
					    station->link->port == port;
	}
	if (!flow->sends_to.length)
		return say(flow, STATUS_FAILED, _("It has no broker's address; set %s and %s."),
			   flow->port->channels[0].host, flow->port->channels[0].port);
	return say(flow, STATUS_OK, _("It sends to %s."), flow->sends_to.data);
}

static int restart(struct flow *flow)
{
	struct request *request =
		request_new_action(flow->device, flow->port->restart, 0, NULL, NULL);
	int status = call_write(flow->call, &(struct list){ (void *[]){ request }, 1 });
	int minutes = 0;

	json_integer(json_get(flow->settings, flow->port->period), &minutes);
	flow->restarted = now(flow);
	flow->deadline = flow->restarted + call_timeout(flow->call, minutes * MINUTE + JOIN_WAIT);
	say(flow, status, "%s", request->detail);
	request_free(request);
	return status;
}

static int compare_settings(struct flow *flow)
{
	struct buffer changed = { 0 };
	const cJSON *setting;
	cJSON *settings;
	int status = read_port(flow, &settings);

	cJSON_ArrayForEach (setting, flow->settings)
		if (!status && !snapshot_same(setting, plan_value(settings, setting->string)))
			buffer_join(&changed, ", ", setting->string);
	if (changed.length)
		status = say(flow, STATUS_FAILED, _("These settings did not last: %s."),
			     changed.data);
	else if (!status)
		say(flow, status, _("It answers again, with the same settings."));
	buffer_free(&changed);
	cJSON_Delete(settings);
	return status;
}

static int await_boot(struct flow *flow)
{
	int64_t until = MIN(flow->deadline, flow->restarted + BOOT_WAIT);

	call_progress(flow->call, -1, "%s", _("Waiting for it to boot"));
	while (!answers(flow, flow->device, flow->port->period, PROBE_WAIT))
		if (now(flow) >= until || !call_wait(flow->call, LOOK_EVERY))
			return say(
				flow, STATUS_UNKNOWN,
				_("It has not answered on its port in the %s since the restart."),
				clock_age(now(flow) - flow->restarted).text);
	return compare_settings(flow);
}

/* A frame is told of before its driver reads it, so only later is it known to be sound. */
static bool has_report(struct flow *flow)
{
	if (flow->reporter && flow->reporter->malformed != flow->malformed) {
		flow->reporter = NULL;
		flow->garbled = true;
	}
	return flow->reporter;
}

static void noticed(void *context, const struct notice *notice)
{
	struct flow *flow = context;
	const struct frame *frame = notice->frame;

	if (!flow->restarted)
		return;
	LIST_EACH (&flow->stations, struct device, station) {
		if (!frame) {
			flow->dropped |=
				notice->link == station->link && station->link->state == LINK_DOWN;
		} else if (frame->device == station && !frame->retained && !frame->outgoing &&
			   frame->code == flow->port->report_code && !has_report(flow)) {
			flow->reporter = station;
			flow->malformed = station->malformed;
		}
	}
}

static void explain_silence(struct flow *flow)
{
	if (flow->garbled) {
		say(flow, 0, _("What it sent in place of one could not be read."));
		return;
	}
	if (flow->dropped)
		say(flow, 0,
		    _("The link to the broker dropped meanwhile, so one may have been missed."));
	LIST_EACH (&flow->stations, struct device, station) {
		if (station->link->state == LINK_UP && answers(flow, station, NULL, QUERY_WAIT)) {
			say(flow, 0,
			    _("It is on the broker and answers there, so it may only need more time."));
			return;
		}
	}
	say(flow, 0, _("It does not answer on the broker either."));
	if (!flow->sends_here)
		say(flow, 0,
		    _("It sends to %s, which is not the address that fieldcon listens at."),
		    flow->sends_to.data);
	const struct point *signal = answers(flow, flow->device, flow->port->signal, PROBE_WAIT)
					     ? point_good(flow->device, flow->port->signal)
					     : NULL;

	if (signal)
		say(flow, 0, "%s: %g %s.", point_label(signal), signal->value.number,
		    point_unit(signal));
	say(flow, 0, "%s", _(flow->port->hint));
}

static int await_report(struct flow *flow)
{
	int64_t whole = flow->deadline - flow->restarted;

	for (int looks = 0; !has_report(flow) && now(flow) < flow->deadline; looks++) {
		if (looks % (SECOND / LOOK_EVERY) == 0)
			call_progress(flow->call,
				      (double)(now(flow) - flow->restarted) / (double)whole,
				      _("Waiting for a report, %s more"),
				      clock_age(flow->deadline - now(flow)).text);
		if (!call_wait(flow->call, LOOK_EVERY))
			return STATUS_UNKNOWN;
	}
	if (has_report(flow))
		return say(flow, STATUS_OK, _("%s reported on %s."), device_label(flow->reporter),
			   link_label(flow->reporter->link));
	say(flow, 0, _("No report came from %s in %s."), flow->word, clock_age(whole).text);
	explain_silence(flow);
	return STATUS_UNKNOWN;
}

static const struct {
	const char *name;
	int (*run)(struct flow *flow);
} steps[] = {
	{ N_("port"), check_port },	{ N_("identity"), check_identity },
	{ N_("broker"), check_broker }, { N_("address"), check_address },
	{ N_("restart"), restart },	{ N_("boot"), await_boot },
	{ N_("report"), await_report },
};

static void add_word(const struct call *call, cJSON *row, const char *key, const char *word)
{
	cJSON_AddStringToObject(row, key, call_is_json(call) ? word : _(word));
}

static int run_steps(struct flow *flow)
{
	struct call *call = flow->call;
	cJSON *rows = cJSON_CreateArray();
	const char *failed = NULL;
	int status = STATUS_OK;

	for (size_t i = 0; i < COUNT(steps); i++) {
		cJSON *row = cJSON_CreateObject();

		if (!failed) {
			buffer_clear(&flow->detail);
			status = steps[i].run(flow);
		}
		if (!failed && status && call->cancelled) {
			buffer_clear(&flow->detail);
			say(flow, status, _("it was cancelled"));
		}
		add_word(call, row, N_("step"), steps[i].name);
		add_word(call, row, "result", failed ? "skip" : status ? "fail" : "pass");
		cJSON_AddStringToObject(row, "detail", failed ? "" : buffer_text(&flow->detail));
		cJSON_AddItemToArray(rows, row);
		failed = failed || !status ? failed : steps[i].name;
	}
	call_table(call, rows);
	if (failed)
		call_fail(call, status, _("The step \"%s\" failed: %s"), _(failed),
			  buffer_text(&flow->detail));
	return status;
}

static int run_go_live(struct call *call)
{
	struct flow flow = { .call = call, .device = call_setup_port(call, call->argv[0]) };

	if (!flow.device)
		return STATUS_USAGE;
	flow.port = setup_port_of(flow.device);
	xreplace(&flow.word, call->argv[1]);
	site_listen(call->site, NOTICE_FRAME | NOTICE_LINK, noticed, &flow);
	int status = run_steps(&flow);

	site_unlisten(call->site, noticed, &flow);
	cJSON_Delete(flow.settings);
	list_free(&flow.stations, NULL);
	buffer_free(&flow.sends_to);
	buffer_free(&flow.detail);
	free(flow.word);
	return status;
}

static const struct command go_live_command = {
	.name = "go-live",
	.usage = "DEVICE [STATION]",
	.help = N_(
		"Restart a station from its serial port, and wait for its first report on the broker"),
	.example = "-s east.ini go-live at:///dev/ttyUSB0 lift-7",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = 2,
	.complete = complete_devices,
	.run = run_go_live,
};
REGISTER(commands, go_live_command);
