#include "backend/core/guard.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/text.h"

/* A second link to the same address is no way round the option. */
static bool is_read_only(const struct device *device)
{
	LIST_EACH (&device->site->links, const struct link, link)
		if (!link_is_broker(link) && link->port == device->link->port &&
		    link->scheme == device->link->scheme &&
		    !strcmp(link->host, device->link->host) &&
		    options_bool(&link->device->options, "read_only"))
			return true;
	return options_bool(&device->options, "read_only");
}

static const char *client_forbids(const struct client *client, bool is_stop)
{
	if (client && client->read_only)
		return _("the console was started with --read-only");
	if (is_stop)
		return NULL;
	if (!client || client->gone)
		return _("nobody is there to answer for it");
	return client->locked ? _("the console is locked; :unlock allows writes") : NULL;
}

static const char *forbids(const struct client *client, const struct device *device, bool is_stop)
{
	if (device->site->replaying)
		return _("this is a replay, with no device behind it");
	if (device->site->guard.passive)
		return _("the console was started with --passive");
	if (is_read_only(device))
		return _("the device has read_only set");
	return client_forbids(client, is_stop);
}

const char *guard_forbids(const struct client *client, const struct device *device)
{
	LIST_EACH (&device->site->guard.clients, const struct client, present)
		if (!client && !client_forbids(present, false))
			client = present;
	return forbids(client, device, false);
}

bool guard_must_ask(const struct client *client, enum risk risk)
{
	if (risk < RISK_CONTROL)
		return false;
	return !client || (!client->yes && (risk == RISK_DISRUPTIVE || !client_armed(client)));
}

static const char *obstacle(const struct request *request)
{
	const struct site *site = request->site;
	const struct client *client = request->client;
	bool muted = site->guard.passive && link_is_broker(request->device->link);

	if (!request_is_write(request))
		return site->replaying || (muted && request->type != REQUEST_GET)
			       ? forbids(client, request->device, false)
			       : NULL;
	const char *reason = forbids(client, request->device, request->risk == RISK_STOP);

	if (!reason && !request->confirmed && guard_must_ask(client, request->risk) &&
	    !(client && client->asker.confirm))
		return _("there is no terminal to confirm on; --yes confirms in advance");
	return reason;
}

bool guard_admit(struct request *request)
{
	const char *reason = obstacle(request);

	if (reason)
		request_end(request, OUTCOME_BLOCKED, "%s", reason);
	return !reason;
}

/* A request may have ended since `began`, and a newer one have got its address. */
static void shift_deadlines(const struct list *requests, struct site *site, int64_t began,
			    int64_t ms)
{
	LIST_EACH (requests, struct request, request)
		if (list_has(&site->requests, request) && request->started <= began)
			request_extend(request, ms);
}

static struct client *client_to_ask(const struct request *request)
{
	const struct site *site = request->site;

	if (request->client)
		return request->client;
	LIST_EACH (&site->requests, const struct request, other)
		if (other->device->link == request->device->link && other->client &&
		    other->client->asker.secret)
			return other->client;
	return site->guard.clients.count ? site->guard.clients.items[0] : NULL;
}

char *guard_secret(struct request *request, const char *prompt, bool twice)
{
	struct site *site = request->site;
	int64_t began = loop_now(site->loop);
	struct list held = { 0 };

	if (request->cancelled)
		return NULL;
	LIST_EACH (&site->requests, struct request, other)
		if (other->device->link == request->device->link && !other->passed)
			list_add(&held, other);
	shift_deadlines(&held, site, began, DAY);
	request->asking = true;
	char *secret = client_secret(client_to_ask(request), prompt, twice);

	request->asking = false;
	shift_deadlines(&held, site, began, loop_now(site->loop) - began - DAY);
	requests_wake(request->device->link);
	list_free(&held, NULL);
	return secret;
}

static bool ask_secret(struct request *request, const struct arg_def *def,
		       struct argument *argument)
{
	char *prompt = xformat(_("New password for %s"), device_label(request->device));
	struct error err;

	argument->text = guard_secret(request, prompt, true);
	free(prompt);
	if (!argument->text)
		request_end(request, OUTCOME_BLOCKED, _("no new password was given"));
	else if (!spec_parse(&def->spec, def->name, argument->text, &argument->value, &err))
		request_end(request, OUTCOME_INVALID, "%s", err.text);
	return !request->outcome;
}

bool guard_ask_secrets(struct request *request)
{
	for (int i = 0; request->action && i < ACTION_ARGS; i++) {
		const struct arg_def *def = &request->action->args[i];

		if (def->spec.type != SPEC_SECRET)
			continue;
		struct argument *argument = (struct argument *)request_arg(request, def->name);

		if (!argument->text && !ask_secret(request, def, argument))
			return false;
	}
	return true;
}

/* An old value is never passed off as the present one. */
static void describe_present(struct buffer *out, struct device *device, const char *name)
{
	const struct point *point = point_find(device, name);

	if (!point) {
		buffer_add_text(out, "?");
		return;
	}
	value_format(out, &point->value);
	if (point->quality != QUALITY_GOOD)
		buffer_printf(out, " (%s, %s)", _(quality_name(point->quality)),
			      clock_age(point_age(point)).text);
}

static char *describe_assignments(const struct request *request, bool new_values)
{
	struct buffer text = { 0 };

	LIST_EACH (&request->args, struct argument, argument) {
		buffer_add_text(&text, argument == request->args.items[0] ? "" : ", ");
		if (argument->def->spec.type == SPEC_SECRET || secret_name(argument->name))
			buffer_add_text(&text, "***");
		else if (new_values)
			value_format(&text, &argument->value);
		else
			describe_present(&text, request->device, argument->name);
	}
	return buffer_take(&text);
}

static void add_warning(struct buffer *warnings, const char *warning)
{
	if (warning && !strstr(buffer_text(warnings), warning))
		buffer_join(warnings, " ", warning);
}

static void note_change(struct request *request, const struct change *change)
{
	struct buffer warnings = { 0 };

	xreplace(&request->point, change->point);
	xreplace(&request->before, change->before);
	xreplace(&request->after, change->after);
	xreplace(&request->recovery, change->recovery);
	if (change->disruptive)
		request->risk = RISK_DISRUPTIVE;
	if (request->action && request->action->warning)
		add_warning(&warnings, _(request->action->warning));
	if (request->type == REQUEST_SET) {
		LIST_EACH (&request->args, struct argument, argument)
			add_warning(&warnings,
				    argument->def->warning ? _(argument->def->warning) : NULL);
		request->before =
			request->before ? request->before : describe_assignments(request, false);
		request->after =
			request->after ? request->after : describe_assignments(request, true);
	}
	add_warning(&warnings, change->warning);
	xreplace(&request->warning, warnings.data);
	buffer_free(&warnings);
}

void guard_describe(struct buffer *out, const struct request *request)
{
	buffer_printf(out, "%s: %s", device_label(request->device), request->command);
	if (request->before && request->after)
		buffer_printf(out, _("  (now %s, then %s)"), request->before, request->after);
	else if (request->before)
		buffer_printf(out, _("  (now %s)"), request->before);
	else if (request->after)
		buffer_printf(out, "  (%s)", request->after);
}

/* A name that needs an input method would be a needless hurdle. */
const char *guard_word(const struct device *device)
{
	const char *name = device ? device->name : NULL;

	for (const char *at = name; at && *at; at++)
		if (*at <= ' ' || *at > '~')
			return "confirm";
	return name && strlen(name) > 1 ? name : "confirm";
}

static void ask(void *context)
{
	struct request *request = context;
	struct buffer text = { 0 };

	guard_describe(&text, request);
	request->confirmed = client_confirm(
		request->client, &(struct question){ .title = device_label(request->device),
						     .text = text.data,
						     .warning = request->warning,
						     .word = request->risk == RISK_DISRUPTIVE
								     ? guard_word(request->device)
								     : NULL });
	if (!request->confirmed)
		request_end(request, OUTCOME_BLOCKED, _("not confirmed; nothing was written"));
	buffer_free(&text);
}

bool guard_pass(struct request *request, const struct change *change)
{
	struct guard *guard = &request->site->guard;

	if (request->passed || !request_alive(request))
		return request_alive(request);
	request->risk = request->risk == RISK_QUERY ? RISK_CONTROL : request->risk;
	note_change(request, change);
	if (!guard_admit(request))
		return false;
	if (request->rehearsal) {
		request_answered(request);
		return false;
	}
	if (!request->confirmed && guard_must_ask(request->client, request->risk))
		request_step_aside(request, ask, request);
	/* The link may have dropped, or the console been locked, while the question was open. */
	if (!request_alive(request) || !guard_admit(request))
		return false;
	if (guard->record)
		guard->record(guard->record_context, request);
	request->passed = true;
	site_notify(request->site, &(struct notice){ .type = NOTICE_WRITE,
						     .device = request->device,
						     .request = request });
	return request_alive(request);
}
