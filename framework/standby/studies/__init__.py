"""The questions of design: how many spares, which policy, what to improve, what if, how much life is left."""
