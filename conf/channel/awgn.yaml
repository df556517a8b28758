_target_: channels.PartialResponse
target: [1]
