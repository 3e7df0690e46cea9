using OnlineSme.Cli.Views;
using static System.FormattableString;

namespace OnlineSme.Cli.Shots;

/// <summary>Collects why rows were rejected, and tells the user of the first few. Safe on any thread.</summary>
internal sealed class RejectionReport
{
    private const int MostListed = 5;

    private readonly List<(long First, long Count, string Reason)> listed = [];

    public void Add(long first, long count, string reason)
    {
        lock (listed)
        {
            if (listed is [.., var last] && last.Reason == reason && last.First + last.Count == first)
            {
                listed[^1] = last with { Count = last.Count + count };
            }
            else if (listed.Count < MostListed)
            {
                listed.Add((first, count, reason));
            }
        }
    }

    /// <param name="terminal">Where to tell.</param>
    /// <param name="rejected">How many rows were rejected in all.</param>
    /// <param name="rows">How many there were.</param>
    /// <param name="records">The files that the rows came from, if any.</param>
    public void Print(Terminal terminal, long rejected, long rows, RecordSet? records)
    {
        if (rejected == 0)
        {
            return;
        }

        terminal.Note(Invariant($"warning: {rejected:N0} of {Words.Count(rows, "row")} rejected (rows count from 0):"));
        lock (listed)
        {
            foreach (var (first, count, reason) in listed)
            {
                var (source, row) = records?.Find(first) ?? default;
                var place = Invariant($"{(source is null ? "" : source.Path + ", ")}row {(source is null ? first : row)}");
                terminal.Note(Invariant($"  {place}{(count > 1 ? $" and the next {count - 1}" : "")}: {reason}"));
            }

            if (rejected - listed.Sum(entry => entry.Count) is > 0 and var more)
            {
                terminal.Note(Invariant($"  and {more:N0} more."));
            }
        }
    }
}
