#include "backend/core/guard.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/change.h"
#include "backend/core/internal.h"
#include "backend/core/read_only.h"
#include "backend/util/text.h"

static const char *client_forbids(const struct client *client, bool is_stop)
{
	if (client && client->read_only)
		return _("the console was started with --read-only");
	if (is_stop)
		return NULL;
	if (!client || client->gone || client->suspended)
		return _("nobody is there to answer for it");
	return client->locked ? _("the console is locked; :unlock allows writes") : NULL;
}

static const char *forbids(const struct client *client, const struct device *device, bool is_stop)
{
	if (device->site->viewing)
		return _("this console only views the session");
	if (device->site->replaying)
		return _("this is a replay, with no device behind it");
	if (device->site->guard.passive)
		return _("the console was started with --passive");
	const char *reason = read_only_reason(device->link, device->id);

	return reason ? reason : client_forbids(client, is_stop);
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

static struct client *client_to_ask(const struct link *link)
{
	const struct site *site = link->site;

	LIST_EACH (&site->requests, const struct request, other)
		if (other->device->link == link && other->client && other->client->asker.secret)
			return other->client;
	LIST_EACH (&site->guard.clients, struct client, client)
		if (client->asker.secret)
			return client;
	return NULL;
}

/* The clocks of the link's requests stand still meanwhile. */
static char *ask_for_link(struct client *client, struct link *link, const char *prompt, bool twice)
{
	struct site *site = link->site;
	int64_t began = loop_now(site->loop);
	struct list held = { 0 };

	LIST_EACH (&site->requests, struct request, other)
		if (other->device->link == link && !other->passed)
			list_add(&held, other);
	shift_deadlines(&held, site, began, DAY);
	char *secret = client_secret(client ? client : client_to_ask(link), prompt, twice);

	shift_deadlines(&held, site, began, loop_now(site->loop) - began - DAY);
	requests_wake(link);
	list_free(&held, NULL);
	return secret;
}

char *guard_link_secret(struct link *link, const char *prompt)
{
	return ask_for_link(NULL, link, prompt, false);
}

char *guard_secret(struct request *request, const char *prompt, bool twice)
{
	if (request->cancelled)
		return NULL;
	request->asking = true;
	char *secret = ask_for_link(request->client, request->device->link, prompt, twice);

	request->asking = false;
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

/* A name that needs an input method would be a needless hurdle. */
const char *guard_word(const struct device *device)
{
	const char *name = device ? device->name : NULL;

	for (const char *at = name; at && *at; at++)
		if (*at <= ' ' || *at > '~')
			return "confirm";
	return name && strlen(name) > 1 ? name : "confirm";
}

static void retell(void *context, struct buffer *out, bool with_ages)
{
	struct request *request = context;

	device_want(request->device);
	change_describe(out, request, with_ages);
}

static void ask(void *context)
{
	struct request *request = context;
	struct buffer text = { 0 };

	retell(request, &text, true);
	request->confirmed = client_confirm(
		request->client, &(struct question){ .title = device_label(request->device),
						     .text = text.data,
						     .retell = retell,
						     .context = request,
						     .warning = request->warning,
						     .word = request->risk == RISK_DISRUPTIVE
								     ? guard_word(request->device)
								     : NULL });
	change_settle(request);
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
	if (change->relative && request->after && strcmp(request->after, change->after)) {
		request_end(
			request, OUTCOME_INVALID,
			_("it changed in the meantime, so nothing was sent; look again and repeat"));
		return false;
	}
	change_note(request, change);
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
