namespace OnlineSme.Client.Sending;

/// <summary>The highest run of an experiment that any response has named. New shots are stamped with it.</summary>
internal sealed class KnownRun
{
    private long number;

    public long Number => Volatile.Read(ref number);

    public void Saw(long run)
    {
        for (var known = Number; run > known; known = Number)
        {
            Interlocked.CompareExchange(ref number, run, known);
        }
    }
}
