TITLE = "Recent mean"


def describe(asset):
    return {"mean": f"{asset.table('recent_means')['recent_mean'].item():.6e}"}
