_target_: channels.PartialResponse
target: [1, 0, -1]
