Red Party: [Reds for West]
