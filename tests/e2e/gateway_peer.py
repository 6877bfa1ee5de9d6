"""A scripted gateway that answers with the samples of the vendor's document."""
TIME = "2020-5-11 12:31:11"
TO_ROBOTS, FROM_ROBOTS = "EC_GW/S2C/C8/robot", "EC_GW/C2S/C8/robot"

TABLE = [{"id": "4", "did": "16400", "id_order": "1", "position": "2;进线开关"},
         {"id": "5", "did": "16600", "id_order": "2", "position": "1;开关室门"}]
TOPOLOGY = {"id_gateway": 44, "type_data": 1, "id_num": 12, "data": [
    {"level": 0, "box": {"id": 1, "type": 6, "in": [[0], []], "out": [[], [3], [4]]}},
    {"level": 1, "box": [{"id": 3, "type": 6, "in": [[1], []], "out": [[], [8], [9]]},
                         {"id": 4, "type": 6, "in": [[], [1]], "out": [[], [8], [9]]}]}]}
ROBOT = {"robotId": "5", "robotIp": "192.168.1.90", "robotName": "10kV 广天开关站",
         "robotPort": "3213", "robotCameraIp": "192.168.3.3", "robotCameraPort": "34",
         "robotCameraUsr": "dfsf", "robotCameraPwd": "hunter2", "robotInfraredIp": "192.168.033.1",
         "robotInfraredPort": "43", "robotInfraredRtspAddr": "rtsp://admin:hunter3@192.168.3.4/1",
         "robotGcsIp": "192.168.3.2", "robotGcsPort": "34"}


def unit(name, result, threshold, status):
    return {"unitName": name, "unitId": "172", "unitType": "噪声", "cabinetId": "7",
            "cabinetName": "机柜1", "unitResult": result, "unitThreshold": threshold,
            "unitStatus": status, "unitPhoto": "", "unitTime": "2018-08-22 09:44:00"}


ROBOT_ANSWERS = {
    16501: [ROBOT],
    16502: "0",
    16503: [{"scheduleType": "0", "scheduleId": "268", "scheduleName": "8号分界室 212 定点巡检计划",
             "taskName": "8 号分界室 212 定点巡检任务"}],
    16506: {"jobId": "3920-201708", "jobStatus": "1", "unitCount": "3", "unitFinish": "1",
            "result": [{"cabinetName": "机柜1", "unitName": "电流巡检点", "unitResult": "3A",
                        "unitStatus": "已检查", "jobResultTime": TIME}]},
    16507: {"scheduleName": "视觉阈值", "unitTotal": "4", "unitFinish": "3", "unitWrong": "2",
            "unitCancel": "1", "startTime": "", "stopTime": "",
            "conclusion": ["噪声异常", "温度异常"],
            "result": [unit("重合闸压板退", "退", "不等于退", "正常"),
                       unit("噪声传感器", "46dB", "大于 0", "异常"),
                       unit("SATEC96", "", "大于 10", "已取消"),
                       unit("温度传感器", "80℃", "大于 30", "异常")]},
    16513: {"rbtRiseCoder": "1", "rbtSlideDriver": "1", "rbtStatusCamera": "1",
            "rbtStatusDischarge": "1", "rbtStatusThermal": "1", "robotIp": "192.168.0.45"},
    16515: {"slide": "1", "rise": "1", "speed": "1"},
}


class Gateway:
    """CLIENT is GW and DEVICE_ID 5001. An answer is its DATA, or a function of the request."""

    def __init__(self, broker):
        self.url = broker.url
        self.peer = broker.peer()
        self.values = {"4": "1", "5": "1"}
        self.answers = {0: TABLE, 1: lambda _: [[*pair, "0"] for pair in self.values.items()],
                        5: self.obey, 11: [["5", "1", "1"]], **ROBOT_ANSWERS}
        self.peer.on("EC_GW/S2C/+/+", self._answer)

    def say(self, channel, retain=False, **members):
        topic = FROM_ROBOTS if channel == 8 else f"EC_GW/C2S/C{channel}/GW"
        self.peer.publish(topic, {"DEVICE_ID": "5001", **members}, retain)

    def acknowledge(self, request, warning="0", **changes):
        self.say(5, **{"ID": request["ID"], "DATA": request["DATA"], "WARNING": warning,
                       "TIME_DEV": "2020-5-11 12:12:11", **changes})

    def obey(self, request):
        self.acknowledge(request)
        self.values[request["ID"]] = request["DATA"]

    def _answer(self, message):
        request = message.json
        channel = int(message.topic.split("/")[2][1:])
        answer = self.answers.get(int(request["DID"]) if channel == 8 else channel)
        data = answer(request) if callable(answer) else answer
        if data is not None:
            self.say(channel, DATA=data, **{key: request[key] for key in ("ID", "DID")
                                            if key in request})

    def requests(self, number):
        """What it was sent on a channel, or with a DID."""
        self.peer.sync()
        if number < 100:
            return [each.json for each in self.peer.seen(f"EC_GW/S2C/C{number}/GW")]
        return [each.json for each in self.peer.seen(TO_ROBOTS) if each.json["DID"] == str(number)]
