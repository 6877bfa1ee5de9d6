#include "backend/link/diagnosis.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/bus.h"
#include "backend/core/event.h"
#include "backend/link/mqtt.h"
#include "backend/link/serial_line.h"
#include "backend/link/tls.h"

static void notified(void *context, const struct notice *notice);

static struct loop *loop_of(const struct diagnosis *diagnosis)
{
	return diagnosis->device->site->loop;
}

static bool is_broker(const struct diagnosis *diagnosis)
{
	return diagnosis->device->kind == &broker_kind;
}

/* Takes the text. */
static void conclude(struct diagnosis *diagnosis, enum outcome outcome, enum link_step step,
		     char *text)
{
	site_unlisten(diagnosis->device->site, notified, diagnosis);
	timer_stop(&diagnosis->deadline);
	diagnosis->done = true;
	diagnosis->outcome = outcome;
	diagnosis->failed = step;
	diagnosis->text = text;
	diagnosis->ended(diagnosis->context);
}

static const struct finding *refused_filters(const struct link *link)
{
	LIST_EACH (&link->device->findings, const struct finding, finding)
		if (finding->def == &finding_subscription_refused &&
		    loop_wall(link->site->loop) - finding->last <=
			    loop_now(link->site->loop) - link->since + SECOND)
			return finding;
	return NULL;
}

/* A refused filter is the likely cause of a silence, and a fault of the broker in any case. */
static void conclude_answer(struct diagnosis *diagnosis, enum outcome outcome, char *text)
{
	const struct finding *finding = refused_filters(diagnosis->device->link);

	if (!finding || (outcome == OUTCOME_ANSWERED && !is_broker(diagnosis))) {
		conclude(diagnosis, outcome, STEP_ANSWER, text);
		return;
	}
	free(text);
	conclude(diagnosis, OUTCOME_REFUSED, STEP_SUBSCRIBE,
		 xformat("%s. %s", finding->text, _(finding->def->advice)));
}

/* On a bus the request may have listened, or waited for its turn, before it asked. */
static char *describe_answer(const struct request *request, long long delay)
{
	const struct device *device = request->device;
	struct buffer text = { 0 };

	if (link_is_bus(device->link) && device->asked && device->heard >= device->asked)
		delay = device->heard - device->asked;
	buffer_printf(&text, _("The device answered in %lld ms."), delay);
	if (*request->detail)
		buffer_join(&text, " ", request->detail);
	return buffer_take(&text);
}

static void answered(struct request *request)
{
	struct diagnosis *diagnosis = request->data;
	long long delay = loop_now(loop_of(diagnosis)) - diagnosis->asked;

	diagnosis->request = NULL;
	if (request->outcome == OUTCOME_ANSWERED)
		conclude_answer(diagnosis, OUTCOME_ANSWERED, describe_answer(request, delay));
	else
		conclude_answer(diagnosis,
				request->outcome == OUTCOME_REFUSED ||
						request->outcome == OUTCOME_UNREACHABLE
					? request->outcome
					: OUTCOME_UNKNOWN,
				xstrdup(request->detail));
	request_free(request);
}

static void ask(struct diagnosis *diagnosis)
{
	struct error err = { 0 };

	diagnosis->link_up = true;
	if (is_broker(diagnosis)) {
		if (refused_filters(diagnosis->device->link))
			conclude_answer(diagnosis, OUTCOME_REFUSED, NULL);
		return;
	}
	diagnosis->request = request_new_get(diagnosis->device, 0, NULL, &err);
	if (!diagnosis->request) {
		conclude(diagnosis, OUTCOME_UNKNOWN, STEP_ANSWER, xstrdup(err.text));
		return;
	}
	timer_stop(&diagnosis->deadline);
	diagnosis->asked = loop_now(loop_of(diagnosis));
	diagnosis->request->timeout = MAX(diagnosis->end - diagnosis->asked, 1);
	diagnosis->request->data = diagnosis;
	request_submit(diagnosis->request, answered);
}

static void follow_link(struct diagnosis *diagnosis)
{
	const struct link *link = diagnosis->device->link;

	if (diagnosis->request)
		return;
	diagnosis->misconfigured = mqtt_misconfigured(link);
	if (link->state == LINK_DOWN)
		conclude(diagnosis, link->refused ? OUTCOME_REFUSED : OUTCOME_UNREACHABLE,
			 diagnosis->link_up ? STEP_ANSWER : link->step, xstrdup(link->reason));
	else if (link->state == LINK_IDLE)
		conclude(diagnosis, OUTCOME_UNREACHABLE, link->step,
			 xstrdup(_("The link was closed.")));
	else if (link->state == LINK_UP && !diagnosis->link_up)
		ask(diagnosis);
}

static void notified(void *context, const struct notice *notice)
{
	struct diagnosis *diagnosis = context;
	const struct frame *frame = notice->frame;

	if (event_is(notice, EVENT_LOGIN_ADVICE) && notice->device == diagnosis->device)
		xreplace(&diagnosis->login_note, notice->text);
	else if (notice->type == NOTICE_LINK && notice->link == diagnosis->device->link)
		follow_link(diagnosis);
	else if (notice->type == NOTICE_FRAME && frame->link == diagnosis->device->link &&
		 is_broker(diagnosis) && diagnosis->link_up && !frame->outgoing && !frame->retained)
		conclude_answer(diagnosis, OUTCOME_ANSWERED,
				xformat(_("A message arrived on %s."), frame->topic));
}

static char *explain_wait(const struct link *link)
{
	switch (link->step) {
	case STEP_LOOKUP:
		return xformat(_("No name server answered for %s. Check this machine's network and "
				 "DNS settings, or give the IP address."),
			       link->host);
	case STEP_CONNECT:
		return xformat(_("Port %d of %s does not answer. Check the address, the power, the "
				 "cable and any firewall."),
			       link->port, link->host);
	case STEP_TLS:
		return xformat(_("Port %d of %s did not complete a TLS handshake. If it is a plain "
				 "MQTT port, use mqtt://."),
			       link->port, link->host);
	case STEP_SUBSCRIBE:
		return xstrdup(_("The broker did not answer the subscription. Check its load and "
				 "its log."));
	default:
		return xformat(
			_("Port %d of %s accepts the connection and says nothing. Check that "
			  "it is the right port."),
			link->port, link->host);
	}
}

static bool is_asking_user(const struct device *device)
{
	LIST_EACH (&device->requests, const struct request, request)
		if (request->type == REQUEST_LOGIN && request->asking)
			return true;
	return device->link->asking;
}

static void give_up(struct diagnosis *diagnosis)
{
	const struct link *link = diagnosis->device->link;

	if (!diagnosis->link_up)
		conclude(diagnosis, OUTCOME_UNREACHABLE, link->step, explain_wait(link));
	else
		conclude_answer(diagnosis, OUTCOME_UNKNOWN,
				xstrdup(_("No device has spoken. Some report only every few "
					  "minutes, so name one to have it asked. Otherwise check "
					  "only= and the broker's access list.")));
}

/* The time that a user takes to type a password does not count. */
static void timed_out(void *context)
{
	struct diagnosis *diagnosis = context;

	if (!is_asking_user(diagnosis->device)) {
		give_up(diagnosis);
		return;
	}
	diagnosis->end = loop_now(loop_of(diagnosis)) + diagnosis->timeout;
	timer_start(&diagnosis->deadline, loop_of(diagnosis), diagnosis->timeout, timed_out,
		    diagnosis);
}

void diagnosis_start(struct diagnosis *diagnosis)
{
	diagnosis->end = loop_now(loop_of(diagnosis)) + diagnosis->timeout;
	timer_start(&diagnosis->deadline, loop_of(diagnosis), diagnosis->timeout, timed_out,
		    diagnosis);
	link_start(diagnosis->device->link);
	site_listen(diagnosis->device->site, NOTICE_LINK | NOTICE_EVENT | NOTICE_FRAME, notified,
		    diagnosis);
	follow_link(diagnosis);
}

void diagnosis_cancel(struct diagnosis *diagnosis)
{
	if (diagnosis->request)
		request_cancel(diagnosis->request);
	else if (!diagnosis->done)
		give_up(diagnosis);
}

void diagnosis_free(struct diagnosis *diagnosis)
{
	free(diagnosis->text);
	free(diagnosis->login_note);
}

static bool has_step(const struct link *link, enum link_step step)
{
	switch (step) {
	case STEP_LOOKUP:
		return !link_is_serial(link);
	case STEP_TLS:
		return !strcmp(link->scheme->name, "mqtts");
	case STEP_LOGIN:
		return link_is_broker(link) || link->device->kind->login;
	case STEP_SUBSCRIBE:
		return link_is_broker(link);
	default:
		return true;
	}
}

static void describe_login(const struct diagnosis *diagnosis, struct buffer *text)
{
	const struct link *link = diagnosis->device->link;

	if (diagnosis->login_note)
		buffer_add_text(text, diagnosis->login_note);
	else if (link_user(link))
		buffer_printf(text, _("Logged in as %s."), link_user(link));
	else
		buffer_add_text(text, _("The login was accepted."));
}

static void describe_pass(const struct diagnosis *diagnosis, enum link_step step,
			  struct buffer *text)
{
	struct link *link = diagnosis->device->link;
	struct list filters = { 0 };

	if (step == STEP_LOOKUP) {
		buffer_printf(text, _("%s has an address."), link->host);
	} else if (step == STEP_CONNECT && link_is_serial(link)) {
		struct serial_line line = serial_line_of(&link->options);

		buffer_printf(text, _("%s is open at %d baud, %d%c%d."), link->host, line.baud,
			      line.data_bits, line.parity, line.stop_bits);
	} else if (step == STEP_CONNECT) {
		buffer_printf(text, _("Port %d accepts the connection."), link->port);
	} else if (step == STEP_TLS) {
		buffer_printf(text, _("The certificate is trusted, and is for %s."),
			      tls_name(link));
	} else if (step == STEP_LOGIN) {
		describe_login(diagnosis, text);
	} else if (step == STEP_SUBSCRIBE) {
		link_filters(link, &filters);
		if (refused_filters(link))
			buffer_printf(text, "%s.", refused_filters(link)->text);
		else
			buffer_printf(text, _("Topic filters granted: %zu."), filters.count);
		if (!link_hears_commands(link, NULL))
			buffer_join(text, " ",
				    _("This account cannot hear other clients' commands."));
		list_free(&filters, free);
	} else {
		buffer_add_text(text, diagnosis->text);
	}
}

/* A mistake in the login's or TLS's settings is found before any connection is made. */
static bool was_reached(const struct diagnosis *diagnosis, enum link_step step)
{
	return step < diagnosis->failed && (!diagnosis->misconfigured || step == STEP_LOOKUP);
}

bool diagnosis_step(const struct diagnosis *diagnosis, enum link_step step, enum verdict *verdict,
		    struct buffer *text)
{
	bool failed = diagnosis->outcome != OUTCOME_ANSWERED;

	if (failed && step == diagnosis->failed) {
		*verdict = VERDICT_FAIL;
		buffer_add_text(text, diagnosis->text);
		return true;
	}
	if (!has_step(diagnosis->device->link, step))
		return false;
	*verdict = !failed || was_reached(diagnosis, step) ? VERDICT_PASS : VERDICT_SKIP;
	if (*verdict == VERDICT_PASS)
		describe_pass(diagnosis, step, text);
	return true;
}
