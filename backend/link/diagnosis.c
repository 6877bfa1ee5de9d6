#include "backend/link/diagnosis.h"

#include <stdlib.h>
#include <string.h>

#include "backend/link/mqtt.h"

static void notified(void *context, const struct notice *notice);

static struct loop *loop_of(const struct exam *exam)
{
	return exam->device->site->loop;
}

static bool is_broker(const struct exam *exam)
{
	return exam->device->kind == &broker_kind;
}

/* Takes the text. */
static void conclude(struct exam *exam, enum outcome outcome, enum link_step step, char *text)
{
	site_unlisten(exam->device->site, notified, exam);
	timer_stop(&exam->deadline);
	exam->done = true;
	exam->outcome = outcome;
	exam->failed = step;
	exam->text = text;
	exam->ended(exam->context);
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
static void conclude_answer(struct exam *exam, enum outcome outcome, char *text)
{
	const struct finding *finding = refused_filters(exam->device->link);

	if (!finding || (outcome == OUTCOME_ANSWERED && !is_broker(exam))) {
		conclude(exam, outcome, STEP_ANSWER, text);
		return;
	}
	free(text);
	conclude(exam, OUTCOME_REFUSED, STEP_SUBSCRIBE,
		 xformat("%s %s", finding->text, _(finding->def->advice)));
}

static void answered(struct request *request)
{
	struct exam *exam = request->data;
	long long delay = loop_now(loop_of(exam)) - exam->asked;

	exam->request = NULL;
	if (request->outcome == OUTCOME_ANSWERED)
		conclude_answer(exam, OUTCOME_ANSWERED,
				xformat(_("The device answered in %lld ms."), delay));
	else
		conclude_answer(exam,
				request->outcome == OUTCOME_REFUSED ||
						request->outcome == OUTCOME_UNREACHABLE
					? request->outcome
					: OUTCOME_UNKNOWN,
				xstrdup(request->detail));
	request_free(request);
}

static void ask(struct exam *exam)
{
	struct error err = { 0 };

	exam->link_up = true;
	if (is_broker(exam)) {
		if (refused_filters(exam->device->link))
			conclude_answer(exam, OUTCOME_REFUSED, NULL);
		return;
	}
	exam->request = request_new_get(exam->device, 0, NULL, &err);
	if (!exam->request) {
		conclude(exam, OUTCOME_UNKNOWN, STEP_ANSWER, xstrdup(err.text));
		return;
	}
	timer_stop(&exam->deadline);
	exam->asked = loop_now(loop_of(exam));
	exam->request->timeout = MAX(exam->end - exam->asked, 1);
	exam->request->data = exam;
	request_submit(exam->request, answered);
}

static void follow_link(struct exam *exam)
{
	const struct link *link = exam->device->link;

	if (exam->request)
		return;
	exam->misconfigured = mqtt_misconfigured(link);
	if (link->state == LINK_DOWN)
		conclude(exam, link->refused ? OUTCOME_REFUSED : OUTCOME_UNREACHABLE,
			 exam->link_up ? STEP_ANSWER : link->step, xstrdup(link->reason));
	else if (link->state == LINK_IDLE)
		conclude(exam, OUTCOME_UNREACHABLE, link->step, xstrdup(_("The link was closed.")));
	else if (link->state == LINK_UP && !exam->link_up)
		ask(exam);
}

static void notified(void *context, const struct notice *notice)
{
	struct exam *exam = context;
	const struct frame *frame = notice->frame;

	if (notice->type == NOTICE_EVENT && notice->device == exam->device &&
	    !strcmp(notice->what, "login"))
		xreplace(&exam->login_note, notice->text);
	else if (notice->type == NOTICE_LINK && notice->link == exam->device->link)
		follow_link(exam);
	else if (notice->type == NOTICE_FRAME && frame->link == exam->device->link &&
		 is_broker(exam) && exam->link_up && !frame->outgoing && !frame->retained)
		conclude_answer(exam, OUTCOME_ANSWERED,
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
	return false;
}

static void give_up(struct exam *exam)
{
	const struct link *link = exam->device->link;

	if (!exam->link_up)
		conclude(exam, OUTCOME_UNREACHABLE, link->step, explain_wait(link));
	else
		conclude_answer(exam, OUTCOME_UNKNOWN,
				xstrdup(_("No device has spoken. Some report only every few "
					  "minutes, so name one to have it asked. Otherwise check "
					  "only= and the broker's access list.")));
}

/* The time that a user takes to type a password does not count. */
static void timed_out(void *context)
{
	struct exam *exam = context;

	if (!is_asking_user(exam->device)) {
		give_up(exam);
		return;
	}
	exam->end = loop_now(loop_of(exam)) + exam->timeout;
	timer_start(&exam->deadline, loop_of(exam), exam->timeout, timed_out, exam);
}

void exam_start(struct exam *exam)
{
	exam->end = loop_now(loop_of(exam)) + exam->timeout;
	timer_start(&exam->deadline, loop_of(exam), exam->timeout, timed_out, exam);
	link_start(exam->device->link);
	site_listen(exam->device->site, NOTICE_LINK | NOTICE_EVENT | NOTICE_FRAME, notified, exam);
	follow_link(exam);
}

void exam_cancel(struct exam *exam)
{
	if (exam->request)
		request_cancel(exam->request);
	else if (!exam->done)
		give_up(exam);
}

void exam_free(struct exam *exam)
{
	free(exam->text);
	free(exam->login_note);
}

static bool is_serial(const struct link *link)
{
	return !strcmp(link->transport->name, "serial");
}

static bool has_step(const struct link *link, enum link_step step)
{
	switch (step) {
	case STEP_LOOKUP:
		return !is_serial(link);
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

static void describe_login(const struct exam *exam, struct buffer *text)
{
	const struct link *link = exam->device->link;

	if (exam->login_note)
		buffer_add_text(text, exam->login_note);
	else if (link->user)
		buffer_printf(text, _("Logged in as %s."), link->user);
	else
		buffer_add_text(text, _("The login was accepted."));
}

static void describe_pass(const struct exam *exam, enum link_step step, struct buffer *text)
{
	struct link *link = exam->device->link;
	struct list filters = { 0 };

	if (step == STEP_LOOKUP) {
		buffer_printf(text, _("%s has an address."), link->host);
	} else if (step == STEP_CONNECT && is_serial(link)) {
		buffer_printf(text, _("%s is open at %s baud."), link->host,
			      options_text(&link->options, "baud"));
	} else if (step == STEP_CONNECT) {
		buffer_printf(text, _("Port %d accepts the connection."), link->port);
	} else if (step == STEP_TLS) {
		buffer_printf(text, _("The certificate is trusted, and is for %s."), link->host);
	} else if (step == STEP_LOGIN) {
		describe_login(exam, text);
	} else if (step == STEP_SUBSCRIBE) {
		link_filters(link, &filters);
		if (refused_filters(link))
			buffer_add_text(text, refused_filters(link)->text);
		else
			buffer_printf(text, _("Topic filters granted: %zu."), filters.count);
		list_free(&filters, free);
	} else {
		buffer_add_text(text, exam->text);
	}
}

/* A mistake in the login's or TLS's settings is found before any connection is made. */
static bool was_reached(const struct exam *exam, enum link_step step)
{
	return step < exam->failed && (!exam->misconfigured || step == STEP_LOOKUP);
}

bool exam_step(const struct exam *exam, enum link_step step, enum verdict *verdict,
	       struct buffer *text)
{
	bool failed = exam->outcome != OUTCOME_ANSWERED;

	if (failed && step == exam->failed) {
		*verdict = VERDICT_FAIL;
		buffer_add_text(text, exam->text);
		return true;
	}
	if (!has_step(exam->device->link, step))
		return false;
	*verdict = !failed || was_reached(exam, step) ? VERDICT_PASS : VERDICT_SKIP;
	if (*verdict == VERDICT_PASS)
		describe_pass(exam, step, text);
	return true;
}
