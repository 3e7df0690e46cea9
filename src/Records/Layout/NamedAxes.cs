using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>Lets a file's own names for its axes, such as netCDF's dimensions, settle what the sizes leave open.</summary>
internal static class NamedAxes
{
    public static List<ShotLayout> Find(IReadOnlyList<long> extent, IReadOnlyList<string?> names, bool complex, RecordShape shape)
    {
        var meanings = names.Select(Meaning).ToArray();
        var layouts = LayoutSearch.Find(extent, complex, shape, null);
        if (layouts.Count == 0 && meanings.Contains(Axis.Shot))
        {
            // An axis of another name may be a sweep, whose points are no repetitions.
            layouts = LayoutSearch.WithSeveralShotAxes(extent, complex, shape)
                .FindAll(layout => layout.ShotAxes.All(shots => meanings[shots.ArrayAxis] == Axis.Shot));
        }

        layouts.RemoveAll(layout => layout[Axis.Time] is { } time && meanings[time.ArrayAxis] == Axis.Shot);

        // An axis named time may also say when each shot was taken, so the other names only break a tie.
        var agreeing = layouts.FindAll(layout => layout.Placements.All(
            p => meanings[p.ArrayAxis] is not { } meaning || meaning == (p.Axis == Axis.Quadrature ? Axis.Column : p.Axis)));
        return agreeing.Count > 0 ? agreeing : layouts;
    }

    private static Axis? Meaning(string? name) => TimeNames.RoleOf(name) switch
    {
        Role.Time => Axis.Time,
        Role.Shot => Axis.Shot,
        _ => name?.ToLowerInvariant() is "column" or "channel" or "iq" or "quadrature" ? Axis.Column : null,
    };
}
