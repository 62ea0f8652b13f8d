import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

import param.BigRational;
import param.Function;
import param.ParamResult;
import param.Point;
import parser.ast.ModulesFile;
import parser.ast.PropertiesFile;
import prism.Prism;
import prism.PrismDevNullLog;
import prism.PrismException;
import prism.UndefinedConstants;

/** Answers the questions of servers.py with PRISM, all in one JVM. */
public class PrismServer {
    public static void main(String[] arguments) throws Exception {
        Prism prism = new Prism(new PrismDevNullLog());
        prism.initialise();
        prism.setMaxIters(100_000);
        System.out.println("@ready");
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            String[] fields = line.split("\t", -1);
            String reply;
            try {
                choose(prism, fields[0], fields[1]);
                reply = check(prism, fields[2], fields[3], fields[4]);
            } catch (Throwable error) {
                reply = "ERROR " + String.valueOf(error).replace('\n', ' ');
            }
            System.out.println("\n@" + reply);
        }
        // The parametric engine leaves threads behind, which would keep the JVM alive.
        System.exit(0);
    }

    /** The symbolic engines all build the model in the same way. The sparse one then solves it fastest. */
    static void choose(Prism prism, String engine, String solver) throws Exception {
        boolean isSymbolic = engine.equals("symbolic");
        prism.setEngine(isSymbolic ? Prism.SPARSE : Prism.EXPLICIT);
        prism.setLinEqMethod(solver.equals("jacobi") ? Prism.JACOBI : Prism.GAUSSSEIDEL);
        if (isSymbolic || solver.equals("jacobi")) {
            prism.setMDPSolnMethod(Prism.MDP_VALITER);
        } else {
            prism.setMDPSolnMethod(solver.equals("policy") ? Prism.MDP_POLITER : Prism.MDP_GAUSSSEIDEL);
        }
    }

    /** With parameters, this does what the flag -param does, and evaluates each function at their values. */
    static String check(Prism prism, String path, String constants, String parameters) throws Exception {
        boolean isParametric = !parameters.isEmpty();
        String[] pairs = isParametric ? parameters.split(",") : new String[0];
        String[] names = Arrays.stream(pairs).map(pair -> pair.split("=")[0]).toArray(String[]::new);
        Point point = new Point(
            Arrays.stream(pairs).map(pair -> new BigRational(pair.split("=")[1])).toArray(BigRational[]::new));
        prism.setParametricOff();
        if (isParametric) {
            prism.setParametric(names, copies("0", names.length), copies("1", names.length));
        }
        ModulesFile model = prism.parseModelFile(new File(path));
        prism.loadPRISMModel(model);
        UndefinedConstants undefined = new UndefinedConstants(model, null);
        undefined.setExactMode(isParametric);
        undefined.removeConstants(names);
        undefined.defineUsingConstSwitch(constants);
        prism.setPRISMModelConstants(undefined.getMFConstantValues(), isParametric);
        List<String> results = new ArrayList<>();
        // Each line is parsed alone, so that a property that only Storm has hides no other.
        for (String line : Files.readAllLines(Path.of(path.replaceAll("prism$", "props")))) {
            try {
                PropertiesFile properties = prism.parsePropertiesString(model, line);
                properties.setSomeUndefinedConstants(null, isParametric);
                Object result = result(prism, properties);
                results.add(result instanceof ParamResult ? valueAt((ParamResult) result, point) : result.toString());
            } catch (PrismException error) {
                results.add("refused: " + String.valueOf(error.getMessage()).replaceAll("[\\s,]+", " "));
            }
        }
        return String.join("\t", results);
    }

    /** PRISM's Poisson weights cannot be as precise as its solvers, so a bound on time takes a second try. */
    static Object result(Prism prism, PropertiesFile properties) throws PrismException {
        try {
            prism.setTermCritParam(1e-12);
            return prism.modelCheck(properties, properties.getPropertyObject(0)).getResult();
        } catch (PrismException error) {
            if (!String.valueOf(error.getMessage()).contains("Fox")) {
                throw error;
            }
            prism.setTermCritParam(1e-9);
            return prism.modelCheck(properties, properties.getPropertyObject(0)).getResult();
        }
    }

    static String valueAt(ParamResult result, Point point) {
        Function function = result.getRegionValues().getResult(0).getInitStateValueAsFunction();
        return function.isInf() ? "inf" : function.evaluate(point).toString();
    }

    static String[] copies(String text, int count) {
        return Collections.nCopies(count, text).toArray(new String[0]);
    }
}
