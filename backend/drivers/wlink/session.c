/* One request at a time, and what each `answer` means for it. */
#include <string.h>

#include "backend/drivers/wlink/wlink.h"

#define ANSWER_TIME (10 * SECOND)
#define GARBLED_TIME (SECOND / 2)
#define READ_BACK_PERIOD (SECOND / 4)

/* After an unreadable frame, the true reply either follows at once or is never coming. */
static bool line_is_free(const struct device *device)
{
	const struct wlink *wlink = device->state;

	return !wlink->open_request ||
	       (wlink->garbled && loop_now(device->site->loop) - wlink->garbled >= GARBLED_TIME);
}

/* An earlier request's late reply would pass for ours, except on a new connection, as HTTP has. */
static bool await_free_line(struct request *request)
{
	struct device *device = request->device;
	const struct wlink *wlink = device->state;

	while (request_alive(request) && !line_is_free(device) &&
	       wlink_interface(device) != INTERFACE_HTTP) {
		if (loop_now(request->site->loop) - wlink->asked < ANSWER_TIME) {
			request_receive(request, GARBLED_TIME);
			continue;
		}
		finding_raise(device, &finding_no_answer, _("A request got no reply for %s."),
			      clock_age(ANSWER_TIME).text);
		link_failed(device->link, STEP_ANSWER,
			    _("%s stopped answering. Check the cable, the power and the network."),
			    device->link->host);
		return false;
	}
	return request_alive(request);
}

static void wrap(struct buffer *out, const struct device *device, const cJSON *message)
{
	const struct wlink *wlink = device->state;

	if (wlink_interface(device) == INTERFACE_HTTP)
		wlink_wrap_http(out, message, wlink->password, device->link->host,
				device->link->port);
	else if (wlink_interface(device) == INTERFACE_API)
		wlink_wrap_api(out, message, wlink->password);
	else
		json_format(out, message);
}

static const struct wlink_reply *transact(struct request *request, const cJSON *message,
					  bool writes)
{
	static const struct wlink_reply garbled = { 0 };

	if (!await_free_line(request))
		return NULL;
	struct buffer text = { 0 };

	wrap(&text, request->device, message);
	bool sent = (writes ? request_write : request_ask)(request, NULL, text.data, text.length);

	buffer_free(&text);
	while (sent && request_alive(request)) {
		const struct wlink_reply *reply = request_receive(request, GARBLED_TIME);

		if (reply)
			return reply;
		if (request_alive(request) && line_is_free(request->device))
			return &garbled;
	}
	return NULL;
}

const struct wlink_reply *wlink_exchange(struct request *request, cJSON *message)
{
	const struct wlink_reply *reply = transact(request, message, false);

	cJSON_Delete(message);
	return reply;
}

static const struct wlink_reply *only_return(struct request *request,
					     const struct wlink_reply *reply, bool of_write)
{
	bool before_write = request_is_write(request) && !request->written;

	if (!reply || reply->first)
		return reply;
	if (!reply->message) {
		request_end(request, before_write ? OUTCOME_UNREACHABLE : OUTCOME_UNKNOWN,
			    _("the device's reply could not be read"));
		return NULL;
	}
	/* A refused read-back, a friendly answer or a web server's leaves the write open. */
	bool says_no = reply->answer >= 400 && !(of_write && reply->answer == WLINK_FOREIGN) &&
		       (of_write || !request->written);

	request_end(request, says_no ? OUTCOME_REFUSED : OUTCOME_UNKNOWN,
		    _("the device answered \"%s\""), wlink_answer_text(reply->message));
	if (reply->answer == WLINK_AUTH_REQUIRED || reply->answer == WLINK_AUTH_ERROR ||
	    reply->answer == WLINK_BYE)
		link_failed(request->device->link, STEP_ANSWER,
			    _("The device ended our session. Another client may have logged in."));
	return NULL;
}

const struct wlink_reply *wlink_ask(struct request *request, cJSON *message)
{
	const struct wlink_reply *reply = transact(request, message, false);

	for (int64_t wait = READ_BACK_PERIOD;
	     reply && reply->answer == WLINK_BUSY && request_time_left(request) > 2 * wait;
	     wait *= 2)
		reply = request_pause(request, wait) ? transact(request, message, false) : NULL;
	cJSON_Delete(message);
	return only_return(request, reply, false);
}

const struct wlink_reply *wlink_write(struct request *request, cJSON *message)
{
	const struct wlink_reply *reply = transact(request, message, true);

	cJSON_Delete(message);
	return only_return(request, reply, true);
}

bool wlink_pause(struct request *request)
{
	return request_pause(request, READ_BACK_PERIOD);
}

bool wlink_still_differs(const struct request *request, int64_t seen)
{
	return seen && request_time_left(request) <= 0 && request->device->link->state == LINK_UP &&
	       loop_now(request->site->loop) - seen < 8 * READ_BACK_PERIOD;
}

void wlink_leave(struct device *device)
{
	static const char bye[] = "{\"bye\":\"bye\"}";

	if (wlink_interface(device) == INTERFACE_TCP)
		link_send(device->link, NULL, bye, strlen(bye));
}
