import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.yamcs.ProcessorConfig;
import org.yamcs.YConfiguration;
import org.yamcs.cmdhistory.CommandHistoryPublisher;
import org.yamcs.commanding.PreparedCommand;
import org.yamcs.mdb.Mdb;
import org.yamcs.mdb.MdbFactory;
import org.yamcs.mdb.MetaCommandProcessor;
import org.yamcs.mdb.ProcessorData;
import org.yamcs.protobuf.Commanding.CommandHistoryAttribute;
import org.yamcs.protobuf.Commanding.CommandId;
import org.yamcs.protobuf.Yamcs.Value;
import org.yamcs.pus.PusCommandPostprocessor;
import org.yamcs.utils.TimeEncoding;

/**
 * Prints the packet that Yamcs builds for each command, in hexadecimal. It starts no server.
 *
 * <p>Arguments: the XTCE file, the list of commands, and the schedule's APID or -1.
 */
public class BuildPackets {
    public static void main(String[] arguments) throws Exception {
        TimeEncoding.setUp();
        var source = YConfiguration.wrap(Map.of("type", "xtce", "spec", arguments[0]));
        Mdb database = MdbFactory.createInstance(List.of(source), false, false);
        var builder = new MetaCommandProcessor(
                new ProcessorData("check", database, new ProcessorConfig()));
        var finisher = postprocessor(Integer.parseInt(arguments[2]));
        var upload = JsonParser.parseString(Files.readString(Path.of(arguments[1])));
        for (JsonElement each : upload.getAsJsonObject().getAsJsonArray("commands")) {
            JsonObject command = each.getAsJsonObject();
            Map<String, Object> values = new HashMap<>();
            for (var entry : command.getAsJsonObject("arguments").entrySet()) {
                values.put(entry.getKey(), entry.getValue().getAsString());
            }
            var definition = database.getMetaCommand(command.get("name").getAsString());
            var prepared = new PreparedCommand(CommandId.newBuilder()
                    .setGenerationTime(0).setOrigin("check").setSequenceNumber(0).build());
            prepared.setBinary(builder.buildCommand(definition, values, 0).getCmdPacket());
            if (!command.get("release_time").isJsonNull()) {
                long time = TimeEncoding.parse(command.get("release_time").getAsString());
                prepared.addAttribute(CommandHistoryAttribute.newBuilder()
                        .setName("pus11ScheduleAt")
                        .setValue(Value.newBuilder()
                                .setType(Value.Type.TIMESTAMP).setTimestampValue(time))
                        .build());
            }
            System.out.println(HexFormat.of().formatHex(finisher.process(prepared)));
        }
        System.exit(0);
    }

    /** Yamcs's own last step, which writes the length, the sequence count and the CRC. */
    private static PusCommandPostprocessor postprocessor(int schedulerApid) {
        var finisher = new PusCommandPostprocessor();
        finisher.init(null, YConfiguration.wrap(Map.of(
                "errorDetection", Map.of("type", "CRC-16-CCIIT"), "pus11Apid", schedulerApid)));
        finisher.setCommandHistoryPublisher((CommandHistoryPublisher) Proxy.newProxyInstance(
                BuildPackets.class.getClassLoader(),
                new Class<?>[] {CommandHistoryPublisher.class},
                (history, method, values) -> null));
        return finisher;
    }
}
