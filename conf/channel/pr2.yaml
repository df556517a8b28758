_target_: channels.PartialResponse
target: [1, 2, 1]
